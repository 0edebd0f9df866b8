import { openApp, type Command } from '../command.js';
import { counted, errorData, inert } from '../terminal.js';

export const check: Command = {
  summary: 'List every wiring problem without building anything; exit 1 if there is one',
  examples: ['bootwright check', 'bootwright check --json'],
  async run(invocation) {
    const { terminal } = invocation;
    const { app } = await openApp(invocation);
    const problems = await app.check();
    const on = app.status().filter(({ state }) => state === 'on');
    const lines = problems.map(({ code, message }) => `${terminal.paint('red', code)} ${inert(message, true)}\n`);
    const verdict =
      problems.length > 0
        ? `${counted(problems.length, 'problem')}.`
        : `No problems in ${counted(on.length, 'module')}.`;
    terminal.result({ problems: problems.map(errorData) }, [...lines, verdict].join('\n'));
    return problems.length > 0 ? 1 : 0;
  },
};
