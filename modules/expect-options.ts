import { BootwrightError } from 'bootwright';

/** Refuses an option that a module does not have. */
export function expectOptions(where: string, options: object, known: readonly string[]): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  throw new BootwrightError('INVALID_ARGUMENT', `${where} has no option "${unknown}". It takes ${known.join(', ')}.`);
}
