import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/chromium.js';
import { BROKEN, HOSTILE, LARGE, NASTY, SHOP } from '../support/configs.js';
import { outputOf, projectWith, ROOT } from '../support/processes.js';

let browser;
beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** The inspector of an app. The test fails if the page logs an error or asks for anything. */
async function inspect(config, ...flags) {
  const cwd = projectWith({ 'bootwright.config.js': config });
  const file = join(cwd, 'app.html');
  writeFileSync(
    file,
    await outputOf('node', [join(ROOT, 'dist/bin.js'), 'graph', '--format', 'html', ...flags], { cwd }),
  );
  const page = await browser.newPage({ viewport: { width: 1400, height: 800 }, offline: true });
  const noise = [];
  page.on('pageerror', (error) => noise.push(error.message)).on('console', (message) => noise.push(message.text()));
  page.on('request', (request) => request.isNavigationRequest() || noise.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    if (noise.length > 0) throw new Error(noise.join('\n'));
  });
  await page.goto(pathToFileURL(file).href);
  const texts = (selector) => page.locator(selector).allTextContents();
  const shoot = (name) =>
    process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
  return { page, texts, shoot, tab: (name) => page.getByRole('tab', { name }).click() };
}

test('it draws modules and services, and marks lazy edges, lifetimes and what is built', async () => {
  const { page, texts, shoot } = await inspect(SHOP, '--boot');
  expect(await texts('.head')).toEqual(['db', 'cart', 'tuning', 'searchpluginoff', 'facetspluginoff']);
  expect(await texts('.row')).toEqual([
    'db.pooleagerreplaced',
    'Cartscopedlazy',
    'db.poolrebindeager',
    'rulescontribute',
  ]);
  expect([await texts('.row:has(.built) .name'), await page.locator('path.lazy').count()]).toEqual([['db.pool'], 1]);
  await page.locator('.row', { hasText: 'Cart' }).click();
  expect(await texts('aside li')).toEqual(['cart', 'db.pool lazy', 'rules all', 'added with add()']);
  expect(await page.content()).not.toContain('hunter2');
  await shoot('graph');
});

test('it lists handlers in order, and shows the timeline with its critical path', async () => {
  const { texts, tab, shoot } = await inspect(SHOP, '--boot');
  await tab('Hooks');
  expect(await texts('.hook code')).toEqual(['Cart.add', 'late']);
  await shoot('hooks');
  await tab('Timeline');
  expect([await texts('.lane .link'), await texts('.lane.critical .link')]).toEqual([
    ['db', 'cart', 'tuning'],
    ['db', 'cart'],
  ]);
  await shoot('timeline');
});

test('the timeline shows imports, and charges a slow factory to itself', async () => {
  const config = `import { token } from 'bootwright';
    const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    const register = (c) => {
      c.bind('slow').toFactory(() => pause(300));
      c.bind('consumer').toFactory((slow) => slow, [token('slow')]).eager();
    };
    const late = { name: 'late', load: async () => ({ default: { name: 'late' } }) };
    export default { modules: [{ name: 'core', register, requires: ['late'] }], plugins: [late] };`;
  const { texts, tab } = await inspect(config, '--boot');
  await tab('Timeline');
  expect([await texts('.imported > :first-child'), await texts('.lane.build > :first-child')]).toEqual([
    ['the config', 'late'],
    ['slow', 'consumer'],
  ]);
});

test('it marks problems, and says how to get timings', async () => {
  const { texts, tab, shoot } = await inspect(BROKEN);
  expect(await texts('.row')).toEqual(['xproblem']);
  await tab('Timeline');
  expect(await texts('.list')).toEqual([expect.stringContaining('--boot')]);
  await tab('Problems (2)');
  expect(await texts('.list pre')).toEqual([expect.stringContaining('"absent"'), expect.stringContaining('"unset"')]);
  await shoot('problems');
});

test('it works from the keyboard alone', async () => {
  const { page, texts } = await inspect(SHOP);
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await press('/', 'r', 'u', 'l');
  expect([await texts('aside h2'), await texts('.match .name')]).toEqual([['1 match'], ['rules']]);
  await press('Enter');
  expect(await texts('aside h2')).toEqual(['rules']);
  await press('Escape');
  for (let step = 0; step < 5 && (await page.locator('.head:focus').count()) === 0; step++) await press('Tab');
  await press('Tab', 'ArrowDown', 'Enter');
  expect(await texts('aside h2')).toEqual(['Cart']);
  await press('/', 'Shift+Tab', 'ArrowRight');
  expect(await texts('[aria-selected=true]')).toEqual(['Hooks']);
});

test('it follows the system’s theme, and has a switch for it', async () => {
  const { page, shoot } = await inspect(SHOP);
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await background();
  await page.emulateMedia({ colorScheme: 'dark' });
  expect([light, await background()]).toEqual(['rgb(245, 246, 248)', 'rgb(20, 23, 28)']);
  await shoot('dark');
  await page.getByRole('button', { name: 'Theme' }).click();
  expect(await background()).toBe(light);
});

test('names stay text in every view', async () => {
  const { page, texts, tab } = await inspect(HOSTILE, '--boot');
  expect(await texts('.name')).toEqual([NASTY, NASTY, 'user']);
  await page.locator('.row').first().click();
  for (const name of ['Hooks', 'Timeline']) {
    await tab(name);
    expect([(await texts('.list'))[0].includes(NASTY), await page.locator('img').count(), await page.title()]).toEqual([
      true,
      0,
      'Bootwright inspector',
    ]);
  }
});

test('at 200 modules and 1,000 services, no cards overlap and search leads to a service', async () => {
  const { page, texts, shoot } = await inspect(LARGE, '--boot');
  const boxes = await page
    .locator('.card')
    .evaluateAll((cards) => cards.map((card) => card.getBoundingClientRect().toJSON()));
  const overlaps = boxes.filter((a) =>
    boxes.some((b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom),
  );
  expect([boxes.length, await page.locator('.row').count(), overlaps]).toEqual([200, 1000, []]);
  await page.getByRole('searchbox').fill('s777');
  await page.keyboard.press('Enter');
  const { x, y, height } = await page.locator('[aria-current=true]').boundingBox();
  expect([await texts('aside h2'), x > 0 && x < 1100 && y > 0 && y < 800, height > 15]).toEqual([['s777'], true, true]);
  await shoot('large');
});

test('the timeline says which hooks ran again, and why', async () => {
  const config = `export default { modules: [
    { name: 'user', boot: (c) => c.get('<b>key</b>') },
    { name: 'binder', boot: (c) => c.bind('<b>key</b>').toValue(1) },
  ] }`;
  const { texts, tab, shoot } = await inspect(config, '--boot');
  await tab('Timeline');
  expect(await texts('.repeat')).toEqual([expect.stringMatching(/^user ran boot again. It needed "<b>key<\/b>"/)]);
  await shoot('repeats');
});

test('an app without modules has a page too', async () => {
  expect(await (await inspect('export default {}')).texts('aside li')).toContain('Modules on: 0 of 0');
});
