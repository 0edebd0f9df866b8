import { groupsOf, linksOf, type Group, type Link, type Report } from '../../src/cli/formats/report.js';

/** A module, or with `service` (an index in `bindings`), one of its services. */
export interface Selection {
  readonly group: Group;
  readonly service?: number;
}

export type Select = (selection: Selection) => void;

/** The report, with the look-ups that the views share. */
export class Model {
  readonly report: Report;
  readonly groups: readonly Group[];
  readonly links: readonly Link[];
  readonly #byName: Map<string, Group>;
  readonly #owners = new Map<number, Group>();

  constructor(report: Report) {
    this.report = report;
    this.groups = groupsOf(report);
    this.links = linksOf(report);
    this.#byName = new Map(this.groups.map((group) => [group.name, group]));
    for (const group of this.groups) for (const member of group.members) this.#owners.set(member, group);
  }

  named(name: string | undefined): Group | undefined {
    return name === undefined ? undefined : this.#byName.get(name);
  }

  service(index: number): Required<Selection> {
    return { group: this.#owners.get(index)!, service: index };
  }

  nameOf({ group, service }: Selection): string {
    return service === undefined ? group.name : this.report.bindings[service]!.key;
  }

  problemsOf(selection: Selection): Report['problems'] {
    const isAbout = ({ module, path }: Report['problems'][number]): boolean =>
      selection.service === undefined
        ? module === selection.group.name
        : path?.includes(this.nameOf(selection)) === true;
    return this.report.problems.filter(isAbout);
  }

  /** The modules and services whose names hold the text. */
  find(text: string): Selection[] {
    const everything = this.groups.flatMap((group) => [
      { group },
      ...group.members.map((member) => this.service(member)),
    ]);
    return everything.filter((selection) => contains(this.nameOf(selection), text));
  }
}

export function contains(name: string, text: string): boolean {
  return name.toLowerCase().includes(text.toLowerCase());
}
