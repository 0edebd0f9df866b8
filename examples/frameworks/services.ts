// What both servers share: a scoped service, and code that reaches it without being handed a request.

import { asyncAction, defineModule, token, type Resolver } from 'bootwright';
import { currentScope, runInScope } from 'bootwright/node';

export const User = token<string>('request.user');
export const ordered = asyncAction<[item: string]>('shop.ordered');

export class Basket {
  static readonly inject = [User] as const;
  readonly user: string;
  readonly items: string[] = [];

  constructor(user: string) {
    this.user = user;
  }
}

export const shop = defineModule({
  name: 'shop',
  register(c) {
    c.bind(User).toScopeValue();
    c.bind(Basket).scoped();
  },
});

/** Runs a route's work in a scope of its own. The scope ends with that work, even if the client has hung up before. */
export async function asUser<T>(app: Resolver, user: string | undefined, work: () => Promise<T>): Promise<T> {
  const scope = app.createScope();
  try {
    scope.provide(User, user ?? 'guest');
    return await runInScope(scope, work);
  } finally {
    await scope.dispose();
  }
}

export async function order(item: string): Promise<Basket> {
  currentScope().get(Basket).items.push(item);
  await currentScope().emit(ordered, item);
  return currentScope().get(Basket);
}
