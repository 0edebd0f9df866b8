// The admin page. It runs in the browser, and talks to the routes of modules/admin.

import { render, type JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Change } from '../../modules/admin/protocol.js';
import { toggleTheme } from '../shared/theme.js';
import { Confirmation, WORDS, type Ask } from './confirmation.js';
import { useAnswer, useSnapshot } from './live.js';
import { ModuleCard } from './module-card.js';
import { Problems } from './problems.js';
import { addressOf, server } from './server.js';

interface Question {
  readonly module: string;
  readonly change: Change;
  readonly answer: (isMade: boolean) => void;
}

function Admin(): JSX.Element {
  const { data: snapshot, refusal, refresh } = useSnapshot();
  const [question, setQuestion] = useState<Question>();
  const [done, setDone] = useState({ count: 0, text: '' });
  // An app that has restarted counts its revisions from the beginning, so its coming back counts as one too.
  const revision = `${snapshot?.revision} ${done.count} ${refusal === undefined}`;
  const { data: configurable = [] } = useAnswer(server.settings, [revision]);

  const ask: Ask = (module, change) => new Promise((answer) => setQuestion({ module, change, answer }));
  function close({ module, change, answer }: Question, isMade: boolean): void {
    setQuestion(undefined);
    if (isMade) setDone(({ count }) => ({ count: count + 1, text: `${WORDS[change.kind].done} ${module}.` }));
    refresh();
    answer(isMade);
  }

  const section = (title: string, isPlugin: boolean): JSX.Element | undefined => {
    const modules = snapshot?.modules.filter((it) => it.isPlugin === isPlugin) ?? [];
    if (modules.length === 0) return undefined;
    return (
      <section aria-label={title}>
        <h2>{title}</h2>
        {modules.map((it) => {
          const mayHaveSettings = it.state !== 'on' || configurable.some(({ module }) => module === it.name);
          return <ModuleCard key={it.name} module={it} {...{ mayHaveSettings, revision, ask }} />;
        })}
      </section>
    );
  };

  return (
    <>
      <header>
        <h1>Bootwright admin</h1>
        <p role="status">{done.text}</p>
        <a href={addressOf('inspector')}>Inspector</a>
        <button onClick={toggleTheme}>Theme</button>
      </header>
      <main>
        <Problems problems={refusal?.problems} />
        {section('Plugins', true)}
        {section('The app’s own modules', false)}
      </main>
      {question && <Confirmation {...question} revision={revision} onClose={(isMade) => close(question, isMade)} />}
    </>
  );
}

render(<Admin />, document.body.appendChild(document.createElement('div')));
