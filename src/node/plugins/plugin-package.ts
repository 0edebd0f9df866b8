import { channel } from 'node:diagnostics_channel';
import { realpath, stat } from 'node:fs/promises';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { aVersion, type LazyPlugin, type Module } from '../../app/modules/module.js';
import { mismatch } from '../../app/modules/versions.js';
import { aName, expect, expectOptions, isRecord } from '../../errors/arguments.js';
import { BootwrightError } from '../../errors/error.js';
import { messageOf } from '../../errors/thrown.js';
import { readJsonObject, unlessMissing } from '../json-file.js';
import { INPUT_CHANNEL } from '../loading/inputs.js';
import { OWN_VERSION } from '../own-package.js';
import { loaderOf } from './loader.js';

/** The plugin in a package's folder, if it declares one. It runs none of its code, and never throws. */
export async function pluginIn(folder: string, folderName: string, appFolder: string): Promise<LazyPlugin | undefined> {
  let name = folderName;
  let version: string | undefined;
  try {
    const manifest = await readJsonObject(join(folder, 'package.json')).catch((cause: unknown) => {
      throw new Error(`Its package.json cannot be read: ${messageOf(cause)}`, { cause });
    });
    if (manifest?.bootwright === undefined) return undefined;
    const { bootwright, description, peerDependencies, engines } = manifest;
    const declared = isRecord(bootwright) ? bootwright : {};
    name = [declared.name, manifest.name, folderName].find(aName[1]) as string;
    if (manifest.version !== undefined) expect('"version" in its package.json', aVersion, manifest.version);
    version = manifest.version as string | undefined;

    expectOptions('"bootwright" in its package.json', bootwright, { plugin: aName, name: aName });
    if (declared.plugin === undefined)
      throw new Error('"bootwright" in its package.json needs "plugin", the path of its entry.');
    const refusal = await peerRefusal(name, isRecord(peerDependencies) ? peerDependencies.bootwright : undefined);
    if (refusal) return unusable(name, version, refusal);
    const entry = await entryOf(folder, declared.plugin as string);
    const nodeRange = isRecord(engines) && typeof engines.node === 'string' ? engines.node : undefined;
    const load = loaderOf({ name, version, appFolder, folder, entry, nodeRange }) as () => Promise<{ default: Module }>;
    return { name, version, ...(typeof description === 'string' && { description }), load };
  } catch (cause) {
    channel(INPUT_CHANNEL).publish(join(folder, 'package.json'));
    const message = `Plugin "${name}" in ${folder} cannot be used. ${messageOf(cause)}`;
    return unusable(name, version, new BootwrightError('INVALID_PLUGIN', message, { module: name, cause }));
  }
}

export function unusable(name: string, version: string | undefined, error: BootwrightError): LazyPlugin {
  return { name, version, error, load: () => Promise.reject(error) };
}

async function peerRefusal(name: string, range: unknown): Promise<BootwrightError | undefined> {
  // A protocol, such as workspace: or file:, names a place and not a range.
  if (typeof range !== 'string' || /^[a-z+]+:/.test(range)) return undefined;
  const reason = await mismatch(OWN_VERSION, range);
  if (reason === undefined) return undefined;
  return new BootwrightError('VERSION_MISMATCH', `Plugin "${name}" needs bootwright ${range}, but ${reason}.`, {
    module: name,
  });
}

async function entryOf(folder: string, path: string): Promise<string> {
  const given = resolve(folder, path);
  const real = await unlessMissing(realpath(given));
  const inside = relative(folder, real ?? given);
  if (inside.split(sep)[0] === '..' || isAbsolute(inside))
    throw new Error(`Its entry "${path}" lies outside the package.`);
  if (real === undefined || !(await stat(real)).isFile())
    throw new Error(`Its entry "${path}" does not exist as a file. Was the package built?`);
  return real;
}
