import { existsSync, lstatSync, mkdirSync, realpathSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { OWN_VERSION } from '../../node/own-package.js';
import { replaceFile } from '../../node/store/files.js';
import type { Command } from '../command.js';
import { CONFIG_NAMES } from '../config-file.js';
import * as javascript from '../templates/javascript.js';
import { completedManifest, hasCode } from '../templates/manifest.js';
import * as typescript from '../templates/typescript.js';
import { CommandError, inert } from '../terminal.js';

export const init: Command = {
  summary: 'Write a small working app, or a publishable plugin with a test',
  argument: '[folder]',
  options: {
    typescript: { type: 'boolean', summary: 'Write it in strict TypeScript' },
    plugin: { type: 'boolean', summary: 'Write a plugin, named after its folder' },
  },
  examples: ['bootwright init --typescript', 'bootwright init --typescript --plugin shout', 'bootwright init'],
  async run({ cwd, argument, flags, terminal }) {
    const folder = resolve(cwd, argument);
    const name =
      basename(folder)
        .toLowerCase()
        .replaceAll(/[^a-z\d]+/g, '-')
        .replaceAll(/^-|-$/g, '') || 'unnamed';
    const { appTemplate, pluginTemplate } = flags.typescript ? typescript : javascript;
    const keepsType = flags.typescript === true && !flags.plugin && hasCode(folder);
    const range = `^${OWN_VERSION}`;
    const { files, extras, needs, next } = flags.plugin
      ? pluginTemplate(name, range)
      : appTemplate(name, range, keepsType);
    const exists = (file: string): boolean =>
      existsSync(folder) && lstatSync(join(folder, file), { throwIfNoEntry: false }) !== undefined;

    const inTheWay = [...new Set([...Object.keys(files), ...(flags.plugin ? [] : CONFIG_NAMES)])].filter(exists);
    if (inTheWay.length > 0) {
      throw new CommandError(
        `Nothing was written, because ${folder} has ${inTheWay.join(', ')} already. Name another folder.`,
      );
    }
    const manifest = needs && exists('package.json') ? completedManifest(folder, needs, keepsType) : undefined;
    const added = manifest === undefined ? [] : ['package.json'];
    const kept = Object.keys(extras).filter((file) => exists(file) && !added.includes(file));
    const written = Object.entries({ ...files, ...extras }).filter(([file]) => !exists(file));
    for (const [file, text] of written) {
      mkdirSync(dirname(join(folder, file)), { recursive: true });
      writeFileSync(join(folder, file), text, { flag: 'wx' });
    }
    if (manifest !== undefined) await replaceFile(realpathSync(join(folder, 'package.json')), manifest);
    const lines = [
      ...written.map(([file]) => `wrote  ${join(argument, file)}`),
      ...added.map((file) => `added to ${join(argument, file)}`),
      ...kept.map((file) => `kept   ${join(argument, file)}`),
    ];
    terminal.result(
      { folder, written: written.map(([file]) => file), kept, ...(added.length > 0 && { added }) },
      inert(`${lines.join('\n')}\n\nNext, in ${folder}: ${next}`, true),
    );
    return 0;
  },
};
