import type { Command } from '../command.js';
import { findConfig } from '../config-file.js';
import { runChild } from '../dev/child.js';
import { CHILD_VARIABLE } from '../dev/messages.js';
import { Supervisor } from '../dev/supervisor.js';

export const dev: Command = {
  summary: 'Run the app, and apply each saved edit by replacing the modules whose code changed',
  examples: ['bootwright dev'],
  async run(invocation) {
    const isChild = process.env[CHILD_VARIABLE] !== undefined;
    delete process.env[CHILD_VARIABLE];
    if (isChild) return runChild(invocation);
    // No edit of a watched file could mend a missing config.
    findConfig(invocation);
    return new Supervisor(invocation).run();
  },
};
