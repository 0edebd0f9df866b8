// What both servers share: a scoped service, and code that reaches it without being handed a request.

import { asyncAction, defineModule, token } from 'bootwright';
import { currentScope } from 'bootwright/node';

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

export async function order(item: string): Promise<Basket> {
  currentScope().get(Basket).items.push(item);
  await currentScope().emit(ordered, item);
  return currentScope().get(Basket);
}
