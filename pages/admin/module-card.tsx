import type { JSX } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { ModuleView, SWITCHES } from '../../modules/admin/protocol.js';
import { WORDS, type Ask } from './confirmation.js';
import { useAnswer } from './live.js';
import { Problems } from './problems.js';
import { server } from './server.js';
import { SettingsForm } from './settings-form.js';

type Switch = (typeof SWITCHES)[number];

interface Props {
  readonly module: ModuleView;
  /** False if the module is known to have no settings. */
  readonly mayHaveSettings: boolean;
  readonly revision: unknown;
  readonly ask: Ask;
}

export function ModuleCard({ module, mayHaveSettings, revision, ask }: Props): JSX.Element {
  const { name, version, description, state, error } = module;
  const id = useId();
  const [isOpen, setOpen] = useState(false);
  return (
    <article class={state} aria-labelledby={id}>
      <div class="summary">
        <div class="about">
          <div class="title">
            <span class="dot" />
            <h3 id={id}>{name}</h3>
            {version && <span class="muted">{version}</span>}
            <span class="state">{state}</span>
          </div>
          {description && <p>{description}</p>}
          {error && <p class="problem">{error}</p>}
          <Facts module={module} />
        </div>
        <div class="actions">
          {(mayHaveSettings || isOpen) && (
            <button aria-label={`Settings of ${name}`} aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
              Settings
            </button>
          )}
          {switchesOf(module).map((kind, index, all) => (
            // The last button keeps its key when it turns into its opposite, and so it keeps the keyboard's focus.
            <button
              key={index === all.length - 1 ? 'last' : kind}
              class={kind === 'activate' || kind === 'upgrade' ? 'main' : undefined}
              aria-label={`${WORDS[kind].verb} ${name}`}
              onClick={() => void ask(name, { kind, module: name })}
            >
              {WORDS[kind].verb}
            </button>
          ))}
        </div>
      </div>
      {isOpen && <Settings name={name} revision={revision} ask={ask} />}
    </article>
  );
}

/** Asking for the settings of a plugin that is off loads its code. So the page asks only once they are opened. */
function Settings({ name, revision, ask }: Pick<Props, 'revision' | 'ask'> & { readonly name: string }): JSX.Element {
  const { data: [view] = [], refusal } = useAnswer(() => server.settings(name), [revision]);
  return (
    <div class="settings">
      <Problems problems={refusal?.problems} />
      {view ? <SettingsForm view={view} ask={ask} /> : !refusal && <p class="muted">Loading…</p>}
    </div>
  );
}

function switchesOf({ state, version, installed }: ModuleView): Switch[] {
  if (state === 'off') return ['activate'];
  const upgrade: Switch[] = installed === version ? [] : ['upgrade'];
  return state === 'on' ? [...upgrade, 'restart', 'deactivate'] : [...upgrade, 'activate', 'deactivate'];
}

/** Versions and processes are spelled out only where they differ from this process. */
function Facts({ module }: { readonly module: ModuleView }): JSX.Element {
  const { state, version, installed, stored, running } = module;
  const differing = running.filter((it) => it.state !== state || (state === 'on' && it.version !== version));
  const failures = [module.lastFailure, ...running.map((it) => it.lastFailure)].filter((it) => it !== undefined);
  const [failure] = failures.toSorted((a, b) => b.at.localeCompare(a.at));
  const onIn = running.filter((it) => it.state === 'on');
  return (
    <div class="facts">
      {installed !== version && <p class="news">Version {installed} is installed.</p>}
      {version !== undefined && stored !== undefined && stored !== version && <p>Its data is of version {stored}.</p>}
      {failure && (
        <p class="problem">
          Last failure, {new Date(failure.at).toLocaleString()}: {failure.message}
        </p>
      )}
      {(onIn.length > 0 || differing.length > 0) && (
        <details open={differing.length > 0}>
          <summary>
            On in {onIn.length} of {running.length} {running.length === 1 ? 'process' : 'processes'}
          </summary>
          <ul>
            {running.map((it) => (
              <li>
                {it.process}: {it.state} {it.version} <span class="problem">{it.error}</span>
              </li>
            ))}
          </ul>
        </details>
      )}
    </div>
  );
}
