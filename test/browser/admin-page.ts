import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { eventually, ROOT } from '../support/processes.js';

const AXE = readFileSync(join(ROOT, 'node_modules/axe-core/axe.min.js'), 'utf8');

/** Opens an admin page. The test fails if the page throws, breaks its own policy or asks another origin for anything. */
export async function openAdmin(browser, url, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1000, height: 760 }, ...options });
  const noise = [];
  page.on('pageerror', (error) => noise.push(error.message)).on('dialog', (dialog) => noise.push(dialog.message()));
  // The browser logs each request that is refused, and the tests cause many.
  page.on('console', (message) => message.text().startsWith('Failed to load resource') || noise.push(message.text()));
  page.on('request', (request) => request.url().startsWith(new URL(url).origin) || noise.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    if (noise.length > 0) throw new Error(noise.join('\n'));
  });
  await page.goto(url);
  await page.getByRole('article').first().waitFor();

  const button = (name) => page.getByRole('button', { name, exact: true });
  const dialog = page.locator('dialog');
  return {
    page,
    button,
    dialog,
    card: (name) => page.getByRole('article', { name, exact: true }),
    field: (label) => page.locator('form').getByLabel(new RegExp(`^${label}( \\(required\\))?$`)),
    /** Agrees to the change that the dialog shows, and waits until it is made. */
    async confirm() {
      await dialog.locator('button.main').click();
      await dialog.waitFor({ state: 'detached' });
    },
    async violations() {
      await page.evaluate(AXE);
      const { violations, passes } = await page.evaluate('axe.run()');
      expect(passes.length).toBeGreaterThan(0);
      return violations.map(({ id, nodes }) => `${id}: ${nodes.map(({ html }) => html)}`);
    },
    shoot: (name) => process.env.SCREENSHOTS && page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) }),
  };
}

export const shows = (locator, pattern) => eventually(async () => expect(await locator.innerText()).toMatch(pattern));
export const holds = (field, value) => eventually(async () => expect(await field.inputValue()).toBe(value));

/** What a screen reader gives as the description of a field. */
export const notesOf = async (field) => field.page().locator(`[id="${await field.getAttribute('aria-describedby')}"]`);
