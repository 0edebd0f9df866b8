import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Change, Edit, Problem, SettingsView } from '../../modules/admin/protocol.js';
import type { Ask } from './confirmation.js';
import { editsOf, fieldsOf, type Field } from './fields.js';
import { Problems } from './problems.js';
import { server, type Refused } from './server.js';
import { SettingField } from './setting-field.js';

/** The settings of one module. What has been typed stays, while the other fields follow the app. */
export function SettingsForm({ view, ask }: { readonly view: SettingsView; readonly ask: Ask }): JSX.Element {
  const fields = view.sections.flatMap(fieldsOf);
  const [drafts, setDrafts] = useState<ReadonlyMap<string, string>>(new Map());
  const [refusals, setRefusals] = useState<readonly Problem[]>();
  const form = useRef<HTMLFormElement>(null);
  useEffect(() => {
    if (refusals) form.current!.querySelector<HTMLElement>('[aria-invalid=true]')?.focus();
  }, [refusals]);

  const textOf = ({ key, text }: Field): string => drafts.get(key) ?? text;
  const problems = refusals ?? view.sections.flatMap((it) => it.problems);
  const fieldOf = ({ key = '' }: Problem): Field | undefined =>
    fields.findLast((it) => `${key}.`.startsWith(`${it.key}.`));

  async function propose(edits: readonly Edit[], settled: readonly Field[]): Promise<void> {
    const change: Change = { kind: 'configure', edits };
    const { problems: found } = await server.preview(change).catch((refusal: Refused) => refusal);
    setRefusals(found.length > 0 ? found : undefined);
    if (found.length > 0 || !(await ask(view.module, change))) return;
    setDrafts((now) => new Map([...now].filter(([key]) => !settled.some((it) => it.key === key))));
  }

  function save(event: Event): void {
    event.preventDefault();
    const edited = fields.filter((it) => !it.isFixed && textOf(it) !== it.text);
    const unreadable: Problem[] = [];
    const edits = edited.flatMap((field) => {
      try {
        return editsOf(field, textOf(field));
      } catch (error) {
        unreadable.push({ key: field.key, message: `This is not valid JSON. ${(error as Error).message}` });
        return [];
      }
    });
    if (unreadable.length > 0) setRefusals(unreadable);
    else if (edits.length === 0) setRefusals([{ message: 'No setting has been changed.' }]);
    else void propose(edits, edited);
  }

  return (
    <form ref={form} aria-label={`Settings of ${view.module}`} onSubmit={save}>
      {view.error && <p class="problem">{view.error}</p>}
      {!view.error && fields.length === 0 && <p class="muted">This module has no settings.</p>}
      {fields.map((field) => (
        <SettingField
          key={field.key}
          field={field}
          text={textOf(field)}
          problems={problems.filter((it) => fieldOf(it) === field).map(({ message }) => message)}
          onEdit={(text) => setDrafts((now) => new Map(now).set(field.key, text))}
          onReset={() => void propose([{ path: field.path }], [field])}
        />
      ))}
      {view.unused.map((key) => (
        <p key={key}>
          <code>{key}</code> is stored, but this version does not use it.{' '}
          <button
            type="button"
            aria-label={`Remove ${key}`}
            onClick={() => void propose([{ path: key.split('.') }], [])}
          >
            Remove
          </button>
        </p>
      ))}
      <Problems problems={problems.filter((it) => !fieldOf(it))} />
      {fields.some(({ isFixed }) => !isFixed) && <button class="main">Save</button>}
    </form>
  );
}
