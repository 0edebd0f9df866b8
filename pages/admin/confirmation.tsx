import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Change, PreviewView } from '../../modules/admin/protocol.js';
import { useAnswer } from './live.js';
import { Problems } from './problems.js';
import { server, type Refused } from './server.js';

/** Asks the operator to confirm a change of a module. It gives whether the change was made. */
export type Ask = (module: string, change: Change) => Promise<boolean>;

export const WORDS: Record<Change['kind'], { verb: string; question: string; done: string }> = {
  activate: { verb: 'Activate', question: 'Activate', done: 'Activated' },
  deactivate: { verb: 'Deactivate', question: 'Deactivate', done: 'Deactivated' },
  restart: { verb: 'Restart', question: 'Restart', done: 'Restarted' },
  upgrade: { verb: 'Upgrade', question: 'Upgrade', done: 'Upgraded' },
  configure: { verb: 'Apply', question: 'Change the settings of', done: 'Changed the settings of' },
};

interface Props {
  readonly module: string;
  readonly change: Change;
  /** When the app changes while the dialog is open, the preview is made again. */
  readonly revision: unknown;
  readonly onClose: (isMade: boolean) => void;
}

/** Shows what a change would do, and makes it if the operator agrees. */
export function Confirmation({ module, change, revision, onClose }: Props): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const [progress, setProgress] = useState<'asking' | 'working' | Refused>('asking');
  const { data: preview, refusal } = useAnswer(() => server.preview(change), [revision]);
  useLayoutEffect(() => dialog.current!.showModal(), []);

  const isWorking = progress === 'working';
  const failure = typeof progress === 'string' ? undefined : progress;
  const problems = failure ? [{ message: failure.message }] : isWorking ? [] : (refusal ?? preview)?.problems;
  const isPossible = preview !== undefined && problems?.length === 0;
  const { verb, question } = WORDS[change.kind];

  function confirm(): void {
    if (isWorking) return;
    setProgress('working');
    server.change(change).then(() => dialog.current?.close('made'), setProgress);
  }

  return (
    <dialog
      ref={dialog}
      aria-labelledby="question"
      onCancel={(event) => isWorking && event.preventDefault()}
      onClose={({ currentTarget }) => onClose(currentTarget.returnValue === 'made')}
    >
      <h2 id="question">
        {question} {module}?
      </h2>
      <div aria-live="polite">
        {!problems && <p class="muted">Checking what this would do…</p>}
        {isPossible && <Effects change={change} preview={preview} />}
      </div>
      <Problems problems={problems} />
      <div class="actions">
        <button disabled={isWorking} onClick={() => dialog.current!.close()}>
          {problems?.length ? 'Close' : 'Cancel'}
        </button>
        {isPossible && (
          <button class="main" aria-disabled={isWorking} onClick={confirm}>
            {isWorking ? 'Working…' : verb}
          </button>
        )}
      </div>
    </dialog>
  );
}

function Effects({ change, preview }: { readonly change: Change; readonly preview: PreviewView }): JSX.Element {
  const keys = change.kind === 'configure' ? change.edits.map(({ path }) => path.join('.')) : [];
  const lists: Array<[string, readonly string[]]> = [
    ['Settings', keys],
    ['Comes on', preview.on],
    ['Goes off', preview.off],
    ['Restarts', preview.rebooted],
    ['Rebuilt or disposed', preview.retired],
  ];
  return (
    <>
      <dl>
        {lists.map(
          ([title, names]) =>
            names.length > 0 && (
              <div>
                <dt>{title}</dt>
                <dd>{names.join(', ')}</dd>
              </div>
            ),
        )}
      </dl>
      {preview.rebooted.length === 0 && <p class="muted">No module restarts.</p>}
      {change.kind === 'restart' && <p class="muted">Only the process that answers this page restarts it.</p>}
    </>
  );
}
