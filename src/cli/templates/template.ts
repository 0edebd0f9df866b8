/** What `init` writes. A template's `name` holds only letters, digits and hyphens, so it is safe in source text. */
export interface Template {
  /** None of these may exist. */
  readonly files: Record<string, string>;
  /** Written only where the folder has none. */
  readonly extras: Record<string, string>;
  /** What a package.json that is there already must gain. */
  readonly needs?: Needs;
  readonly next: string;
}

export type Needs = Record<'scripts' | 'dependencies' | 'devDependencies', Record<string, string>>;

export function json(fields: object): string {
  return `${JSON.stringify(fields, undefined, 2)}\n`;
}

export function pluginReadme(name: string): string {
  return `# ${name}\n\nA Bootwright plugin.\n\n\`\`\`sh\nnpm install ${name}\nnpx bootwright activate ${name}\n\`\`\`\n`;
}
