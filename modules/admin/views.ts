// The app's answers in the form that the page gets. An error becomes its message, without its stack or its cause.

import { BootwrightError, type ModuleOverview, type ModuleSettings, type Preview } from 'bootwright';
import type { ModuleView, PreviewView, Problem, Refusal, SettingsView } from './protocol.js';

export function moduleView({ error, lastFailure, ...rest }: ModuleOverview): ModuleView {
  return {
    ...rest,
    error: error?.message,
    lastFailure: lastFailure && { message: lastFailure.error.message, at: lastFailure.at.toISOString() },
  };
}

export function settingsView({ sections, error, ...rest }: ModuleSettings): SettingsView {
  const withMessages = sections.map((it) => ({ ...it, problems: it.problems.flatMap(problemsIn) }));
  return { ...rest, sections: withMessages, error: error?.message };
}

export function previewView({ problems, ...rest }: Preview): PreviewView {
  return { ...rest, problems: problems.flatMap(problemsIn) };
}

export function refusalView(error: BootwrightError): Refusal {
  return { message: error.message, problems: problemsIn(error) };
}

function problemsIn({ code, message, path, errors, cause }: BootwrightError): Problem[] {
  const inner = errors ?? (code === 'SWITCH_FAILED' && cause instanceof BootwrightError ? [cause] : []);
  if (inner.length > 0) return inner.flatMap(problemsIn);
  return [{ message, key: code === 'INVALID_CONFIG' ? path?.at(-1) : undefined }];
}
