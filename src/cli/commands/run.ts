import { openApp, type Command } from '../command.js';
import { serve } from '../serve.js';

export const run: Command = {
  summary: 'Start the app, and stop it cleanly on SIGINT or SIGTERM',
  examples: ['bootwright run', 'bootwright run --config apps/shop/bootwright.config.ts'],
  run: async (invocation) => serve((await openApp(invocation)).app, invocation.terminal),
};
