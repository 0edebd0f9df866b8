import type { JSX } from 'preact';
import { useId } from 'preact/hooks';
import type { Field } from './fields.js';

const REPLACES = 'Type a new value to replace it.';
const ADDS_KEYS = 'The keys that you give join the stored ones. To remove those, use Reset first.';

interface Props {
  readonly field: Field;
  readonly text: string;
  readonly problems: readonly string[];
  readonly onEdit: (text: string) => void;
  readonly onReset: () => void;
}

/** One setting: its label, its control, where its value comes from, and what is wrong with it. */
export function SettingField(props: Props): JSX.Element {
  const { field, problems, onReset } = props;
  const id = useId();
  const label = field.title ?? field.path.at(-1)!;
  return (
    <div class="field">
      <label for={id}>
        {label}
        {field.isRequired && field.default === undefined && <span class="muted"> (required)</span>}
      </label>
      <div class="control">
        <Control {...props} id={id} />
        {field.source?.kind === 'stored' && !field.isFixed && (
          <button type="button" aria-label={`Reset ${label}`} onClick={onReset}>
            Reset
          </button>
        )}
      </div>
      <div id={`${id}-notes`} class="notes">
        {problems.map((message) => (
          <p class="problem">{message}</p>
        ))}
        {field.description && <p>{field.description}</p>}
        <p class="muted">
          <code>{field.key}</code> {notesOn(field)}
        </p>
      </div>
    </div>
  );
}

function Control({ field, text, problems, onEdit, id }: Props & { readonly id: string }): JSX.Element {
  const { control, isFixed, isSecret, choices = [] } = field;
  const common = { id, 'aria-describedby': `${id}-notes`, 'aria-invalid': problems.length > 0 };
  const edited = {
    value: text,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) => onEdit(currentTarget.value),
  };
  const hasLines = control === 'json' || /[\r\n]/.test(field.text + text);
  if (isFixed) return <input {...common} readOnly value={isSecret ? 'Hidden' : shown(field.value)} />;
  if (control === 'checkbox') {
    const toggle = (): void => onEdit(String(text !== 'true'));
    return <input {...common} type="checkbox" checked={text === 'true'} onInput={toggle} />;
  }
  if (control === 'select') {
    const mayBeEmpty = !field.isRequired && field.default === undefined;
    const options = new Set([...(mayBeEmpty ? [''] : []), field.text, ...choices.map((it) => JSON.stringify(it))]);
    return (
      <select {...common} {...edited}>
        {[...options].map((it) => (
          <option value={it}>{it === '' ? 'No value' : shown(JSON.parse(it))}</option>
        ))}
      </select>
    );
  }
  if (hasLines)
    return <textarea {...common} {...edited} rows={Math.min(text.split('\n').length + 1, 12)} spellcheck={false} />;
  const kind = isSecret ? { type: 'password' as const, autocomplete: 'new-password' } : { autocomplete: 'off' };
  return <input {...common} {...edited} {...kind} onPaste={(event) => keepLines(event, id, onEdit)} />;
}

/** An input would drop the line ends of a pasted key or certificate. The whole text turns it into a text area instead. */
function keepLines(event: ClipboardEvent, id: string, onEdit: (text: string) => void): void {
  const pasted = event.clipboardData?.getData('text') ?? '';
  if (!/[\r\n]/.test(pasted.trim())) return;
  event.preventDefault();
  const { value, selectionStart, selectionEnd } = event.target as HTMLInputElement;
  onEdit(value.slice(0, selectionStart!) + pasted.replaceAll('\r\n', '\n') + value.slice(selectionEnd!));
  setTimeout(() => document.getElementById(id)?.focus());
}

function notesOn(field: Field): string {
  const { control, isSecret, isFixed, source } = field;
  const isRecord = field.types.includes('object');
  return [
    sourceOf(field),
    field.default !== undefined && source?.kind !== 'default' && `The default is ${JSON.stringify(field.default)}.`,
    isSecret && source && !isFixed && `It is a secret and is never shown. ${isRecord ? ADDS_KEYS : REPLACES}`,
    control === 'json' && !isFixed && 'Write it as JSON.',
    isRecord && !isSecret && !isFixed && source && 'A key that a config file gives cannot be removed here.',
  ]
    .filter(Boolean)
    .join(' ');
}

function sourceOf({ source, isFixed, value }: Field): string {
  const verb = isFixed ? 'is fixed by' : 'comes from';
  switch (source?.kind) {
    case undefined:
      return value === undefined ? 'has no value.' : 'has no stored value.';
    case 'default':
      return 'has its default.';
    case 'stored':
      return 'is stored.';
    case 'file':
      return `comes from the file ${source.name}.`;
    case 'module':
      return `${verb} the module ${source.name}.`;
    case 'environment':
      return `${verb} the environment variable ${source.name}.`;
    case 'parameters':
      return `${verb} the app’s “parameters” option.`;
  }
}

function shown(value: unknown): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}
