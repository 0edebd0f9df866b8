import type { Command } from '../command.js';
import { findSourceConfig } from '../config-file.js';
import { runChild } from '../dev/child.js';
import { CHILD_VARIABLE, type Role } from '../dev/messages.js';
import { DevLoop } from '../dev/dev-loop.js';

export const dev: Command = {
  summary: 'Run the app, and apply each saved edit by replacing the modules whose code changed',
  options: {
    watch: {
      type: 'string',
      multiple: true,
      value: '<path>',
      summary: 'Also restart for this file or folder; repeatable',
    },
    inspect: {
      type: 'boolean',
      value: '[=[host:]port]',
      summary: 'Let a debugger attach to the app, on 9229 by default',
    },
  },
  examples: ['bootwright dev', 'bootwright dev --watch sql --watch templates', 'bootwright dev --inspect'],
  async run(invocation) {
    const role = process.env[CHILD_VARIABLE];
    delete process.env[CHILD_VARIABLE];
    if (role !== undefined) return runChild(invocation, JSON.parse(role) as Role);
    // No edit of a watched file could mend a missing config.
    findSourceConfig(invocation);
    return new DevLoop(invocation).run();
  },
};
