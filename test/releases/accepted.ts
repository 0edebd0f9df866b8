// The accepted differences from the releases. `docs/compatibility.md` tells users of those that a working program could notice.

interface Difference {
  readonly kind: 'hierarchies' | 'lifetimes' | 'hooks' | 'switches';
  readonly why: string;
  /** The releases run this program instead. Today's run of the original must give the same. */
  readonly rewrite?: (program) => unknown;
  /** The release whose result is wrong where `applies` holds, and is left out of the comparison there. */
  readonly wrongIn?: 'first' | 'second';
  readonly applies?: (program) => boolean;
}

const takesNothing = ({ shape }) => !['one', 'two'].includes(shape);
const isOwn = ({ shape }) => ['prepends', 'fixed', 'bare', 'optional'].includes(shape);
const uses = (program, ...ways) => program.uses.some(([way]) => ways.includes(way));

export const ACCEPTED: Difference[] = [
  {
    kind: 'hierarchies',
    why: 'Text that only looks like a constructor misled the first release, and the second refused a frozen subclass.',
    rewrite: (levels) => levels.map((level) => ({ ...level, decoy: '', isFrozen: false })),
  },
  {
    kind: 'hierarchies',
    why: 'A constructor of its own was handed the dependencies of a decorated parent.',
    wrongIn: 'second',
    applies: (levels) =>
      levels.some((it, at) => isOwn(it) && levels.slice(0, at).some(({ declares }) => declares === 'decorator')),
  },
  {
    kind: 'hierarchies',
    why: 'The code before super() ran several times, where a constructor passed nothing on.',
    wrongIn: 'second',
    applies: (levels) => levels.some(({ shape }) => shape === 'bare'),
  },
  {
    kind: 'hierarchies',
    why: 'An inherited list was lost below a parent that takes more than it lists.',
    wrongIn: 'second',
    applies: (levels) =>
      levels.length === 3 && levels[0].declares === 'inject' && levels[1].shape === 'two' && takesNothing(levels[2]),
  },
  {
    kind: 'lifetimes',
    why: 'A transient behind a handle that a singleton made later was never disposed.',
    wrongIn: 'second',
    applies: (program) => uses(program, 'lateHandle'),
  },
  {
    kind: 'lifetimes',
    why: 'Where such a transient needs a scope, the code was CAPTIVE_SCOPE. It is NO_SCOPE, as in the second release.',
    wrongIn: 'first',
    applies: (program) => uses(program, 'lateHandle') && program.services.some(({ lifetime }) => lifetime === 'scoped'),
  },
  {
    kind: 'lifetimes',
    why: 'A handle on a foreign parent got a new transient at each call.',
    wrongIn: 'second',
    applies: (program) => program.parent === 'foreign' && program.inParent > 0 && uses(program, 'handle'),
  },
  {
    kind: 'hooks',
    why: 'The handler of an action could change the value of a filter.',
    rewrite: ({ handlers, ...rest }) => ({
      ...rest,
      handlers: handlers.map((it) => ({ ...it, returns: it.returns && /filter/i.test(it.kind) })),
    }),
  },
  {
    kind: 'switches',
    why: 'The second release took whatever a lock passed for a signal.',
    rewrite: (program) => ({ ...program, hasOwnLock: false }),
  },
];
