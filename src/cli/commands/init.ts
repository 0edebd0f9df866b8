import { existsSync, lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { OWN_VERSION } from '../../node/own-package.js';
import type { Command } from '../command.js';
import { CONFIG_NAMES } from '../config-file.js';
import { appTemplate, pluginTemplate } from '../templates.js';
import { CommandError, inert } from '../terminal.js';

export const init: Command = {
  summary: 'Write a small working app, or a publishable plugin with a test',
  argument: '[folder]',
  options: { plugin: { type: 'boolean', summary: 'Write a plugin, named after its folder' } },
  examples: ['bootwright init', 'bootwright init --plugin shout'],
  async run({ cwd, argument, flags, terminal }) {
    const folder = resolve(cwd, argument);
    const name =
      basename(folder)
        .toLowerCase()
        .replaceAll(/[^a-z\d]+/g, '-')
        .replaceAll(/^-|-$/g, '') || 'unnamed';
    const { files, extras, next } = (flags.plugin ? pluginTemplate : appTemplate)(name, `^${OWN_VERSION}`);
    const exists = (file: string): boolean =>
      existsSync(folder) && lstatSync(join(folder, file), { throwIfNoEntry: false }) !== undefined;

    const inTheWay = [...new Set([...Object.keys(files), ...(flags.plugin ? [] : CONFIG_NAMES)])].filter(exists);
    if (inTheWay.length > 0) {
      throw new CommandError(
        `Nothing was written, because ${folder} has ${inTheWay.join(', ')} already. Name another folder.`,
      );
    }
    const kept = Object.keys(extras).filter(exists);
    const written = Object.entries({ ...files, ...extras }).filter(([file]) => !kept.includes(file));
    for (const [file, text] of written) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), text, { flag: 'wx' });
    }
    const lines = [
      ...written.map(([file]) => `wrote  ${join(argument, file)}`),
      ...kept.map((file) => `kept   ${join(argument, file)}`),
    ];
    terminal.result(
      { folder, written: written.map(([file]) => file), kept },
      inert(`${lines.join('\n')}\n\nNext, in ${folder}: ${next}`, true),
    );
    return 0;
  },
};
