import { createApp } from '../../index.js';
import { loadOptions, type Command } from '../command.js';
import { inSafeMode } from '../safe-mode.js';
import { serve } from '../serve.js';

export const run: Command = {
  summary: 'Start the app, and stop it cleanly on SIGINT or SIGTERM',
  options: { safe: { type: 'boolean', summary: 'Load no plugin, and change no record' } },
  examples: ['bootwright run', 'bootwright run --config apps/shop/bootwright.config.ts', 'bootwright run --safe'],
  async run(invocation) {
    const options = await loadOptions(invocation);
    return serve(createApp(invocation.flags.safe ? inSafeMode(options) : options), invocation.terminal);
  },
};
