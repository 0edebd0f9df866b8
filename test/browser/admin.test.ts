// The admin page in Chromium. test/modules/admin.test.ts has its routes.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { admin } from 'bootwright/modules/admin';
import { config } from 'bootwright/modules/config';
import { http, HttpServer } from 'bootwright/modules/http';
import * as v from 'valibot';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { logged, started, states } from '../support/apps.js';
import { launchChromium } from '../support/chromium.js';
import { NASTY } from '../support/configs.js';
import { raise } from '../support/outcomes.js';
import { eventually } from '../support/processes.js';
import { configurable, DIGEST } from '../support/settings.js';
import { holds, notesOf, openAdmin, shows } from './admin-page.js';

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

const authorize = (h) => h.req.query('token') === 'open sesame';

async function host(plugins, { modules = [], ...options }: any = {}) {
  const app = await started({ plugins, modules: [http({ port: 0 }), admin({ authorize }), ...modules] });
  const url = `${app.get(HttpServer).url}/admin?token=open+sesame`;
  return { app, url, ...(await openAdmin(browser, url, options)) };
}

/** A page with the open form of the running plugin `digest`. */
async function form(schema: any = DIGEST, members = {}, options = {}) {
  const it = await host([configurable([], 'digest', schema, members)], options);
  await it.app.activate('digest');
  await it.button('Settings of digest').click();
  await it.page.locator('form').waitFor();
  const save = () => it.button('Save').click().then(it.confirm);
  return { ...it, save };
}

describe('switches', () => {
  test('the page shows what a switch takes along, and Cancel changes nothing', async () => {
    const { app, button, dialog, confirm, card } = await host([logged([], 'a'), logged([], 'b', { requires: ['a'] })]);
    await button('Activate b').click();
    await shows(dialog, /Comes on\s+a, b/);
    await button('Cancel').click();
    expect(states(app)).toMatchObject({ a: 'off', b: 'off' });
    await button('Activate b').click().then(confirm);
    await shows(card('a').locator('.state'), 'on');
    await button('Deactivate a').click();
    await shows(dialog, /Goes off\s+b, a/);
    await confirm();
    expect(states(app)).toMatchObject({ a: 'off', b: 'off' });
  });

  test('a refusal shows its reason', async () => {
    const { app, button, dialog } = await host([{ name: 'p', boot: () => raise(new Error('no licence')) }]);
    await button('Deactivate http').click();
    await shows(dialog.getByRole('alert'), /remove this page/);
    expect(await dialog.getByRole('button').allInnerTexts()).toEqual(['Close']);
    await button('Close').click();
    await button('Activate p').click();
    await button('Activate').click();
    await shows(dialog.getByRole('alert'), /no licence/);
    expect(states(app).p).toBe('off');
  });

  test('the page follows changes made elsewhere, and says when the app is gone', async () => {
    const { app, page, card, field } = await form();
    await field('to').fill('typed');
    await app.configure({ digest: { hour: 9 } });
    await holds(field('Hour'), '9');
    expect(await field('to').inputValue()).toBe('typed');
    await app.deactivate('digest');
    await shows(card('digest').locator('.state'), 'off');
    await app.stop();
    await shows(page.locator('main > [role=alert]'), 'The app does not answer.');
  });

  test('the link to the inspector keeps the token, and shows the live app', async () => {
    const { app, page } = await host([logged([], 'late')]);
    await app.activate('late');
    await page.getByRole('link', { name: 'Inspector' }).click();
    expect(await page.locator('.head', { hasText: 'late' }).textContent()).toBe('lateplugin');
  });
});

describe('forms', () => {
  const KINDS = z.object({
    text: z.string().default('a'),
    count: z.number().default(1),
    flag: z.boolean().default(false),
    choice: z.enum(['red', 'green']).default('red'),
    list: z.array(z.string()).default([]),
    map: z.record(z.string(), z.number()).default({ x: 1 }),
  });

  test('each kind of value has its control, and arrives with its type', async () => {
    const { app, field, save } = await form(KINDS);
    await field('text').fill('007');
    await field('count').fill('2.5');
    await field('flag').check();
    await field('choice').selectOption({ label: 'green' });
    await field('list').fill('["b"]');
    await field('map').fill('{"x": 1, "y": 2}');
    await save();
    const values = { text: '007', count: 2.5, flag: true, choice: 'green', list: ['b'], map: { x: 1, y: 2 } };
    expect(app.get('digest')).toEqual(values);
  });

  test('a field has its label, description and default, and Reset brings the default back', async () => {
    const { app, field, button, save, confirm } = await form();
    await shows(await notesOf(field('Hour')), /When to send\s+digest.hour has its default/);
    await field('Hour').fill('7').then(save);
    await shows(await notesOf(field('Hour')), 'is stored. The default is 6.');
    await button('Reset Hour').click().then(confirm);
    await holds(field('Hour'), '6');
    expect(app.get('digest')).toMatchObject({ hour: 6 });
  });

  test.each([
    ['count', 'many', /expected number/],
    ['list', '[', /not valid JSON/],
    ['list', '[1]', /expected string/],
  ])('the error for %s = %s stands beside its field, which gets the focus', async (name, text, message) => {
    const { app, page, field, button } = await form(KINDS);
    await field('text').fill('fine');
    await field(name).fill(text);
    await button('Save').click();
    await shows(await notesOf(field(name)), message);
    await eventually(async () => expect(await page.locator('[aria-invalid=true]:focus').inputValue()).toBe(text));
    expect(app.get('digest')).toMatchObject({ text: 'a' });
  });

  test('a secret can be set, and never comes back', async () => {
    const { app, page, field, save } = await form();
    const answers: Promise<string>[] = [];
    page.on('response', (response) => answers.push(response.text().catch(() => '')));
    await field('token').fill('hunter2hunter2').then(save);
    await shows(await notesOf(field('token')), /is stored.*never shown/);
    await field('Hour').fill('7').then(save);
    expect([await field('token').inputValue(), await field('token').getAttribute('type')]).toEqual(['', 'password']);
    expect((await Promise.all(answers)).join() + (await page.content())).not.toContain('hunter2');
    expect(app.get('digest')).toMatchObject({ token: 'hunter2hunter2', hour: 7 });
  });

  test('a pasted key keeps its line ends', async () => {
    const { app, page, field, save } = await form(DIGEST, {}, { permissions: ['clipboard-read', 'clipboard-write'] });
    const key = '-----BEGIN KEY-----\nabc\n-----END KEY-----\n';
    await page.evaluate((text) => navigator.clipboard.writeText(text), key);
    await field('token').press('Control+V').then(save);
    expect(app.get('digest')).toMatchObject({ token: key });
  });

  test('an optional object is removed by emptying its fields', async () => {
    const via = z.object({ kind: z.enum(['mail', 'chat']), to: z.string() }).optional();
    const { app, field, save } = await form(z.object({ via }));
    await app.configure({ digest: { via: { kind: 'chat', to: 'me' } } });
    await holds(field('to'), 'me');
    await field('kind').selectOption({ label: 'No value' });
    await field('to').fill('').then(save);
    expect(app.get('digest')).toEqual({});
  });

  test('a value that the environment fixes cannot be edited', async () => {
    vi.stubEnv('APP_DIGEST__HOUR', '3');
    onTestFinished(() => void vi.unstubAllEnvs());
    const { field } = await form(
      z.object({ hour: z.coerce.number() }),
      {},
      { modules: [config({ envPrefix: 'APP_' })] },
    );
    await shows(await notesOf(field('hour')), 'is fixed by the environment variable APP_DIGEST__HOUR');
    expect([await field('hour').inputValue(), await field('hour').isEditable()]).toEqual(['3', false]);
  });

  test('a schema without JSON Schema gets one JSON field', async () => {
    const { app, field, save } = await form(v.object({ hour: v.optional(v.number(), 6), to: v.optional(v.string()) }));
    await field('digest').fill('{"hour": 8, "to": "me"}').then(save);
    expect(app.get('digest')).toEqual({ hour: 8, to: 'me' });
  });
});

test('the text of a plugin stays text', async () => {
  const schema = z.object({
    [NASTY.replaceAll('.', '')]: z.enum([NASTY]).meta({ title: NASTY, description: NASTY }).default(NASTY),
  });
  const boot = () => raise(new Error(NASTY));
  const { page, button, dialog, card } = await host([configurable([], 'p', schema, { description: NASTY, boot })]);
  await button('Settings of p').click();
  await button('Activate p').click();
  await button('Activate').click();
  await shows(dialog.getByRole('alert'), /failed/);
  for (const place of [
    dialog.getByRole('alert'),
    ...['.about > p', 'label', 'option', '.notes'].map((it) => card('p').locator(it).first()),
  ])
    expect(await place.textContent()).toContain(NASTY);
  expect(await page.locator('body :is(img, svg, iframe, script)').count()).toBe(1);
});

test('a page of another origin can neither frame the page nor make a change', async () => {
  const { app, url } = await host([logged([], 'p')]);
  const html = `<iframe src="${url}"></iframe>
    <form method="post" enctype="text/plain" action="${url.replace('?', '/api/change?')}">
      <button name='{"kind":"activate","module":"p","rest":"' value='"}'>Win a prize</button>
    </form>`;
  const other = createServer((_, response) => response.setHeader('content-type', 'text/html').end(html));
  await once(other.listen(0, '127.0.0.1'), 'listening');
  const page = await browser.newPage();
  onTestFinished(() => page.close().then(() => void other.close()));
  await page.goto(`http://127.0.0.1:${(other.address() as any).port}`);
  expect(page.frames()[1].url()).toMatch(/^chrome-error:/);
  const [response] = await Promise.all([page.waitForResponse(/api.change/), page.getByText('Win a prize').click()]);
  expect([response.status(), states(app).p]).toEqual([403, 'off']);
});

test('a plugin is given a setting and activated with the keyboard alone', async () => {
  const { app, page, dialog, button } = await host([configurable([], 'digest')]);
  const { keyboard } = page;
  const focused = () => page.locator(':focus').evaluate((it) => it.ariaLabel ?? (it.labels?.[0] ?? it).textContent);
  async function tabTo(name, key = 'Tab') {
    for (let presses = 0; presses < 20; presses++) {
      await keyboard.press(key);
      if ((await page.locator(':focus').count()) === 1 && (await focused()) === name) return;
    }
    throw new Error(`The keyboard does not reach "${name}".`);
  }
  async function press(name) {
    await button(name).waitFor();
    await tabTo(name);
    await keyboard.press('Enter');
  }
  await press('Settings of digest');
  await button('Save').waitFor();
  await tabTo('Hour');
  await keyboard.type('9\n');
  await press('Apply');
  await shows(page.getByRole('status'), 'Changed the settings of digest.');
  expect(await focused()).toBe('Hour');

  await tabTo('Activate digest', 'Shift+Tab');
  await keyboard.press('Enter');
  await button('Activate').waitFor();
  await keyboard.press('Escape');
  await dialog.waitFor({ state: 'detached' });
  await keyboard.press('Enter');
  await press('Activate');
  await eventually(async () => expect(await focused()).toBe('Deactivate digest'));
  expect(app.get('digest')).toMatchObject({ hour: 9 });
});

test.each([
  ['light', 1000],
  ['dark', 1000],
  ['light', 360],
  ['dark', 360],
])('axe finds nothing in the %s theme, and nothing overflows %i pixels', async (colorScheme, width) => {
  const members = { version: '1.2.0', description: `Mails a summary to https://example.com/${'long'.repeat(20)}` };
  const it = await form(DIGEST, members, { colorScheme, viewport: { width, height: 760 } });
  const { page, field, button } = it;
  await field('Hour').fill('99');
  await button('Save').click();
  await shows(await notesOf(field('Hour')), /23/);
  expect(await it.violations()).toEqual([]);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(width);
  await it.shoot(`admin-${colorScheme}-${width}`);
  await field('Hour').fill('9');
  await button('Save').click();
  await button('Apply').waitFor();
  expect(await it.violations()).toEqual([]);
  await it.shoot(`admin-${colorScheme}-${width}-dialog`);
});

test('the Theme button switches to the other theme', async () => {
  const { page, button } = await host([]);
  const colour = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
  const light = await colour();
  await button('Theme').click();
  expect(await colour()).not.toBe(light);
});
