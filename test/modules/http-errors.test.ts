import { action, asyncFilter, token } from 'bootwright';
import { HttpErrorHandler, route } from 'bootwright/modules/http';
import { HTTPException } from 'hono/http-exception';
import { expect, test } from 'vitest';
import { serve } from '../support/http.js';
import { raise } from '../support/outcomes.js';

const PLACES = ['/route', '/factory', '/async-factory', '/decorator', '/filter', '/filter-on-factory'];

/** A route for each place from which `error` can be thrown. */
function throwing(c, error) {
  const fail = () => raise(error);
  c.bind('factory').toFactory(fail, []).scoped();
  c.bind('async-factory')
    .toAsyncFactory(async () => fail(), [])
    .scoped();
  c.bind('decorator')
    .toFactory(() => ({}))
    .scoped();
  c.decorate('decorator', fail);
  c.on(asyncFilter('filter'), fail);
  c.on(asyncFilter('filter-on-factory'), ['factory', 'allows']);
  route(c, 'GET', '/route', fail);
  for (const key of ['factory', 'async-factory', 'decorator']) route(c, 'GET', `/${key}`, () => {}, [token(key)]);
  route(c, 'GET', '/:name', (h) => h.env.scope.apply(asyncFilter<boolean>(h.req.param('name')), true));
}

test.each(PLACES)('an HTTPException from %s keeps its status', async (path) => {
  const { answer, errors } = await serve((c) => throwing(c, new HTTPException(401, { message: 'who?' })));
  expect([await answer(path), errors]).toEqual(['401 who?', []]);
});

test('the error handler gets the app’s own error, and the log gets the wrapper', async () => {
  const own = new RangeError('own');
  const { answer, errors } = await serve((c) => {
    throwing(c, own);
    c.bind(HttpErrorHandler).toValue((error, h) => h.text(`${error === own} ${h.error.code}`, 503));
  });
  const answers = [];
  for (const path of PLACES) answers.push(await answer(path));
  const codes = ['undefined', 'BUILD_FAILED', 'BUILD_FAILED', 'BUILD_FAILED', 'HANDLER_FAILED', 'HANDLER_FAILED'];
  expect(answers).toEqual(codes.map((code) => `503 true ${code}`));
  expect(errors[1]).toMatch(/^Building "factory" failed: own\n.*"GET \/factory" -> "factory"/);
});

test('if two handlers fail, the first gives the status and both are published', async () => {
  const { answer, errors } = await serve((c) => {
    c.on(action('saved'), () => raise(new HTTPException(409)));
    c.on(action('saved'), () => raise(new Error('disk full')));
    route(c, 'GET', '/', (h) => h.env.scope.emit(action('saved')));
  });
  expect([await answer('/'), errors]).toEqual(['409 ', [expect.stringContaining('disk full')]]);
});

test('an error handler that fails itself has both errors published', async () => {
  const { answer, errors } = await serve((c) => {
    throwing(c, new Error('first'));
    c.bind(HttpErrorHandler).toValue(() => raise(new Error('second')));
  });
  expect([await answer('/route'), errors]).toEqual(['500 Internal Server Error', ['first', 'second']]);
});
