import { sValidator } from '@hono/standard-validator';
import { Container, scopedCall, token, type Resolver } from 'bootwright';
import { route, routes, type HttpContext, type ValidContext } from 'bootwright/modules/http';
import type { Next } from 'hono';
import { bearerAuth } from 'hono/bearer-auth';
import { cors } from 'hono/cors';
import { createMiddleware } from 'hono/factory';
import { validator } from 'hono/validator';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

const c = new Container();
const Port = token<number>('port');
const NewPost = z.object({ title: z.string() });
type NewPost = z.infer<typeof NewPost>;

class Auth {
  realm = '';
  async check(h: HttpContext, next: Next) {
    return h.req.header('authorization') ? next() : h.text('', 401);
  }
  count(_times: number): void {}
}

class Posts {
  show(h: HttpContext) {
    return h.req.param('id');
  }
  add(h: ValidContext<{ json: NewPost }>) {
    expectTypeOf(h.req.valid('json')).toEqualTypeOf<NewPost>();
    // @ts-expect-error nothing has validated the query
    h.req.valid('query');
    return this.show(h);
  }
  rate(h: ValidContext<{ json: { stars: number } }>) {
    return h.req.valid('json').stars;
  }
}

// Groups
const api = routes(c, { prefix: '/api', use: [cors(), bearerAuth({ token: '' }), [Auth, 'check']] });
routes(c, { use: [(h, next) => (expectTypeOf(h.env.scope).toExtend<Resolver>(), next())] });
routes(c).with([Auth, 'check']).with(['auth', 'anything']).get('/', [Posts, 'show']);
api.with((h, next) => (h.env.scope.get(Port), next())).on('ALL', '/', (h, port) => h.text(port.toFixed()), [Port]);
// @ts-expect-error no such method
routes(c, { use: [[Auth, 'chekc']] });
// @ts-expect-error a method that is no middleware
api.with([Auth, 'count']);
// @ts-expect-error no such method
api.get('/', [Posts, 'shwo']);
// @ts-expect-error a dependency of another type
api.get('/', (_h: HttpContext, port: string) => port, [Port]);

// Validated input
const valid = api.with(sValidator('json', NewPost));
valid.post('/posts', [Posts, 'add']);
valid.post('/posts', [Posts, 'show']);
valid.with([Auth, 'check']).with(cors()).post('/posts', [Posts, 'add']);
valid.with(validator('query', () => ({ page: 1 }))).post('/posts', (h) => {
  expectTypeOf(h.req.valid('json')).toEqualTypeOf<NewPost>();
  expectTypeOf(h.req.valid('query').page).toEqualTypeOf<number>();
  expectTypeOf(h.env.scope.get(Port)).toEqualTypeOf<number>();
});
// @ts-expect-error the route has no validator
api.post('/posts', [Posts, 'add']);
// @ts-expect-error nor has this one
route(c, 'POST', '/posts', [Posts, 'add']);
// @ts-expect-error the validator gives something else
valid.post('/posts', [Posts, 'rate']);

// What middleware sets
const user = createMiddleware<{ Variables: { user: string } }>((_, next) => next());
api.with(user).get('/', (h) => expectTypeOf(h.get('user')).toEqualTypeOf<string>());
api.with(user).get('/', [Posts, 'show']);

// Scoped calls
expectTypeOf(c.get(scopedCall([Auth, 'count']))).toEqualTypeOf<
  (scope: Resolver, times: number) => void | Promise<void>
>();
expectTypeOf(c.get(scopedCall((text: string, port) => text + port.toFixed(), [Port]))(c, '')).toEqualTypeOf<
  string | Promise<string>
>();
// @ts-expect-error no method
scopedCall([Auth, 'realm']);
