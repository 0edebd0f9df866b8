// What the admin page and its routes send each other as JSON. Both sides come from one package, so this is not public.

import type { ModuleOverview, Preview, Setting } from 'bootwright';

export const SWITCHES = ['activate', 'deactivate', 'restart', 'upgrade'] as const;

export type Change =
  | { readonly kind: (typeof SWITCHES)[number]; readonly module: string }
  | { readonly kind: 'configure'; readonly edits: readonly Edit[] };

/** Without a value, it removes the stored one. */
export interface Edit {
  readonly path: readonly string[];
  readonly value?: unknown;
}

export interface Problem {
  readonly message: string;
  /** The setting that it is about, with dots between the names. */
  readonly key?: string | undefined;
}

/** The body of an answer that is no success. */
export interface Refusal {
  readonly message: string;
  readonly problems?: readonly Problem[];
}

export interface Snapshot {
  readonly modules: readonly ModuleView[];
  /** It differs after each switch and each change of settings, so that the page knows when to ask for more. */
  readonly revision: number;
}

export interface ModuleView extends Omit<ModuleOverview, 'error' | 'lastFailure'> {
  readonly error: string | undefined;
  readonly lastFailure: { readonly message: string; readonly at: string } | undefined;
}

export interface SettingsView {
  readonly module: string;
  readonly sections: readonly SectionView[];
  readonly unused: readonly string[];
  readonly error: string | undefined;
}

export interface SectionView {
  readonly path: string;
  readonly isDescribed: boolean;
  readonly settings: readonly Setting[];
  readonly problems: readonly Problem[];
}

export interface PreviewView extends Omit<Preview, 'problems'> {
  readonly problems: readonly Problem[];
}
