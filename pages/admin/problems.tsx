import type { JSX } from 'preact';
import type { Problem } from '../../modules/admin/protocol.js';

/** It stays in the page while it is empty, so that a screen reader announces what appears in it. */
export function Problems({ problems = [] }: { readonly problems: readonly Problem[] | undefined }): JSX.Element {
  return (
    <div role="alert">
      {problems.map(({ message }) => (
        <p class="problem">{message}</p>
      ))}
    </div>
  );
}
