/**
 * Notes whose code is running, so that an error which that code leaves behind can be traced to it. Only a supervised
 * app has a tracer.
 */
export interface Tracer {
  /** Whether errors are traced to this owner at all. */
  follows(owner: object | undefined): boolean;
  /** Runs `work`, and all that it starts, as the owner's code. With an owner that is not followed, it is nobody's. */
  runAs<T>(owner: object | undefined, work: () => T): T;
}

export function runAs<T>(tracer: Tracer | undefined, owner: object | undefined, work: () => T): T {
  return tracer ? tracer.runAs(owner, work) : work();
}
