import { badSetting } from '../../container/wiring/messages.js';
import { startsWith, type Path } from '../../container/wiring/trees.js';
import type { BootwrightError } from '../../errors/error.js';
import { didYouMean } from '../../errors/suggest.js';
import type { Code, Entry } from '../modules/catalog.js';
import type { Runtime } from '../runtime.js';
import { declarationOf, declare, wasDeclared, type Declaration } from './declarations.js';
import type { DeclaredSection } from './sections.js';

export interface Claim {
  readonly declaration: Declaration;
  readonly section: DeclaredSection;
}

/**
 * Finds the modules that declare a path. To ask a plugin that is off, its code must be loaded. So the running modules
 * are asked first, and then the others one at a time, the likeliest first.
 */
export class Declarers {
  readonly #runtime: Runtime;
  readonly #found = new Map<Entry, Declaration>();
  readonly #failures = new Map<Entry, BootwrightError>();

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    for (const instance of runtime.modules.bootOrder) this.#found.set(instance.entry, declarationOf(instance));
  }

  /** Every section of the modules that have been asked so far. */
  get claims(): Claim[] {
    return [...this.#found.values()].flatMap((declaration) =>
      declaration.sections.map((section) => ({ declaration, section })),
    );
  }

  /** Asks this code in place of the running one. */
  async replace(code: Code): Promise<void> {
    this.#found.set(code.entry, await declare(this.#runtime, code.entry, code));
  }

  async ask(entry: Entry): Promise<void> {
    if (this.#found.has(entry) || this.#failures.has(entry)) return;
    await declare(this.#runtime, entry).then(
      (declaration) => this.#found.set(entry, declaration),
      (error: BootwrightError) => this.#failures.set(entry, error),
    );
  }

  /** The sections that hold the path, innermost first. It throws if there is none. */
  async of(path: Path): Promise<Claim[]> {
    const holders = (): Claim[] => this.claims.filter(({ section }) => startsWith(path, section.steps));
    const likelihood = (entry: Entry): number => 2 * Number(isNamedLike(entry, path)) + Number(wasDeclared(entry));
    for (const entry of this.#runtime.catalog.entries.toSorted((a, b) => likelihood(b) - likelihood(a)))
      if (holders().length === 0) await this.ask(entry);
    if (holders().length === 0) throw this.#undeclared(path);
    return holders().toSorted((a, b) => b.section.steps.length - a.section.steps.length);
  }

  #undeclared(path: Path): BootwrightError {
    const [, failure] = [...this.#failures].find(([entry]) => isNamedLike(entry, path)) ?? [];
    const sections = this.claims.map(({ section }) => section.path);
    const hint = path.some((name) => name.includes('.'))
      ? ' Write a path as nested objects, and not with dots.'
      : didYouMean(path[0]!, sections);
    const reason = failure?.message ?? `No module declares it with toSettings().${hint}`;
    return badSetting(path.join('.'), `cannot be stored. ${reason}`);
  }
}

function isNamedLike({ name }: Entry, [top = '']: Path): boolean {
  const plain = (text: string): string => text.toLowerCase().replaceAll(/[^a-z\d]/g, '');
  return plain(name).includes(plain(top));
}
