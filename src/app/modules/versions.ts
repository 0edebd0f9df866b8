import type Semver from 'semver';

let loading: Promise<typeof Semver & { default?: typeof Semver }> | undefined;

/** `semver` is imported only when a version has to be compared, so most apps never load it. */
async function semver(): Promise<Pick<typeof Semver, 'gt' | 'minVersion' | 'satisfies' | 'validRange'>> {
  const loaded = await (loading ??= import('semver'));
  return loaded.default ?? loaded;
}

/** The version of a module that was recorded before it had one. */
export const NO_VERSION = '0.0.0';

export async function isNewer(version: string, than: string): Promise<boolean> {
  return version !== than && (await semver()).gt(version, than);
}

/**
 * Why `version` does not fit `range`, or `undefined` if it does. As in npm, a prerelease fits only a
 * range that names a prerelease of the same version. `*` takes anything, even no version.
 */
export async function mismatch(version: string | undefined, range: string): Promise<string | undefined> {
  // A range that starts at this very version is the usual case, and `semver` takes long to load.
  if (range === '*' || (/^\d+\.\d+\.\d+$/.test(version ?? '') && range === `^${version}`)) return undefined;
  const { satisfies, validRange } = await semver();
  if (validRange(range) === null) return 'that is not a version range';
  if (version === undefined) return 'it has no version';
  return satisfies(version, range) ? undefined : `found ${version}`;
}

/** A version that fits all the ranges, if the lowest of one of them does. */
export async function lowestVersionIn(ranges: readonly string[]): Promise<string | undefined> {
  if (ranges.every((range) => range === '*')) return undefined;
  const { minVersion, satisfies, validRange } = await semver();
  const lowest = ranges.flatMap((range) => (validRange(range) && minVersion(range)?.version) || []);
  return lowest.find((version) => ranges.every((range) => range === '*' || satisfies(version, range)));
}
