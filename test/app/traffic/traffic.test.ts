// Switching equals restarting, under traffic: requests open, look and close at any moment of a change, while
// factories, handlers and hooks wait on gates that open in a random order.

import { createApp, lifecycle } from 'bootwright';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { settle } from '../../support/outcomes.js';
import { ASPECTS, isTidy, subjectOf } from './subject.js';
import { MODULES, range, scripts, worlds } from './worlds.js';

const isMissed = ({ code }) => code === 'CYCLE';

/** Each hook ran once, and once more for each repeat that was published. Only an upgrade stops what runs once. */
function expectRunsCounted({ hooks, repeats, unfinished }, { mayUpgrade, wasInjected }) {
  expect(hooks.toSorted()).toEqual(
    [...new Set(hooks), ...repeats.filter((it) => !/eager|register/.test(it))].toSorted(),
  );
  const runAgain = [...repeats.filter((it) => /activate|upgrade/.test(it)), ...unfinished];
  expect(mayUpgrade || wasInjected ? [] : runAgain).toEqual([]);
}

/** What a fresh start with these modules gives. */
function freshStarts(world) {
  const known = new Map();
  const startFresh = async (versions) => {
    const fresh = subjectOf(world, versions);
    await fresh.app.start();
    expectRunsCounted(fresh.runs, { mayUpgrade: false, wasInjected: false });
    const singletons = isTidy(world) ? fresh.runs.factories.filter(Boolean) : [];
    expect(singletons).toEqual([...new Set(singletons)]);
    const result = { view: await fresh.view(), booted: fresh.booted(), missed: fresh.reports.some(isMissed) };
    await fresh.app.stop();
    expect(fresh.wrongs).toEqual([]);
    return result;
  };
  return (versions) => {
    const key = [...versions].map(([name, version]) => `${name}@${version % 2}`).join();
    if (!known.has(key)) known.set(key, startFresh(versions));
    return known.get(key);
  };
}

class Traffic {
  open = [];
  finished: any[] = [];
  constructor(readonly live) {}

  /** Makes one move. `wirings` collects the wirings that a request which opens now may see. */
  async move(number, wirings) {
    const { app, gates } = this.live;
    const pick = Math.floor(number / 8);
    const request = this.open[pick % this.open.length];
    if (number % 8 < 3) gates.splice(pick % gates.length, 1)[0]?.();
    else if (number % 8 === 3 || !request) this.#begin(app, wirings, number % 2 === 0);
    else if (number % 8 === 4) this.#close(request);
    else this.#look(request, pick % ASPECTS);
    await settle();
  }

  /** Opens the gates until `work` is done. Requests are closed only if that is what it waits for. */
  async finish(work) {
    let isDone = false;
    const outcome = work.finally(() => (isDone = true));
    for (let idle = 0; !isDone; await settle()) {
      const gate = this.live.gates.shift();
      gate?.();
      idle = gate ? 0 : idle + 1;
      if (idle > 2) this.open.slice().forEach((request) => this.#close(request));
      if (idle > 50) throw new Error('It waits for nothing that the test holds.');
    }
    return outcome;
  }

  closeAll() {
    this.open.slice().forEach((request) => this.#close(request));
    return this.finish(Promise.all(this.finished.map(async ({ closed }) => closed)).then(settle));
  }

  #begin(app, wirings, isBare) {
    if (app.state !== 'running') return;
    const request = { scope: isBare ? app : app.createScope(), wirings, looks: [], work: [] };
    this.open.push(request);
    // A dispatch needs no scope to see one wiring.
    this.#look(request, isBare ? 3 + 5 * (this.finished.length % 6) : 0);
    if (isBare) this.#close(request);
  }

  #look(request, aspect) {
    const noted = (seen) => request.looks.push([aspect, seen]);
    // A request may fail only with the failure that the test has injected.
    const failed = (error) => /injected/.test(error.message) || noted(error.message);
    request.work.push(this.live.look(request.scope, aspect).then(noted, failed));
  }

  #close(request) {
    this.open.splice(this.open.indexOf(request), 1);
    request.closed = Promise.all(request.work).then(() => request.scope.dispose?.().catch(() => {}));
    this.finished.push(request);
  }
}

/** What `preview` said is what happened. It cannot foresee what boots register, nor what is redone on a guess. */
function expectPreviewed(preview, { result, events, before, after, world }) {
  expect(preview.problems.length > 0).toBe(result !== 'committed' && result !== 'failed');
  if (result !== 'committed') return;
  const namesOf = (kind) => events.filter(([other]) => other === kind).map(([, name]) => name);
  const rebooted = [...new Set(namesOf('shutdown'))].filter((name) => before.has(name) && after.has(name));
  expect([namesOf('on'), rebooted]).toEqual([preview.on, preview.rebooted].map((it) => expect.arrayContaining(it)));
  expect(namesOf('off')).toEqual(preview.off);
  if (!isTidy(world)) return;
  expect([namesOf('on').length, rebooted.length]).toEqual([preview.on.length, preview.rebooted.length]);
}

function expectRetired(preview, alive) {
  const gone = new Set(alive.filter(({ disposals }) => disposals > 0).map(({ key }) => key));
  expect(gone).toEqual(new Set(preview.retired.filter((key) => alive.some((it) => it.key === key))));
}

async function expectOneWiring({ looks, wirings }, fresh) {
  // A deactivation's first commit may keep a module that cannot boot there. No fresh start shows what that wiring gives.
  const starts = await Promise.all(wirings.map(fresh)).catch((error) =>
    error.cause?.code === 'ALREADY_BUILT' ? undefined : Promise.reject(error),
  );
  if (!starts) return;
  expect(starts.map(({ view }: any) => looks.map(([aspect]) => [aspect, view[aspect]]))).toContainEqual(looks);
}

async function expectFresh(live, traffic, expected, looksAtAll) {
  // Boots that change what one another have read settle somehow, and say that they did.
  const isSettled = !expected.missed && !live.reports.some(isMissed);
  const booted = live.booted();
  expect(isSettled && booted).toEqual(isSettled && expected.booted);
  expect(looksAtAll && (await traffic.finish(live.view()))).toEqual(looksAtAll && expected.view);
}

async function play(world, script, count) {
  const live = subjectOf(world);
  const { app, control } = live;
  const [traffic, fresh, events] = [new Traffic(live), freshStarts(world), []];
  const versions = world.modules.map(() => 0);
  const CHANGES = {
    activate: (name) => app.activate(name),
    deactivate: (name, options) => app.deactivate(name, options),
    replace: (name) => app.replace(live.moduleOf(Number(name[1]), ++versions[name[1]])),
    restart: (name) => Promise.allSettled([app.activate(name), app.stop(), app.start()]).then(() => app.start()),
  };
  app.on(lifecycle.switched, ({ module, state }) => void events.push([state, module]));
  app.on(lifecycle.phaseStarted, ({ module, phase }) => void events.push([phase, module]));
  await app.start();
  for (const number of range(world.isFull ? 3 * MODULES : 0))
    await traffic.finish(app.activate(`m${number % MODULES}`).catch(() => {}));

  for (const { change, module, cascade, holds, looksAtAll, fault, moves } of script) {
    const name = `m${module}`;
    const before = live.versionsOn();
    const kind = change !== 'switch' ? change : before.has(name) ? 'deactivate' : 'activate';
    const options = kind === 'deactivate' ? { cascade } : undefined;
    const preview = change === 'switch' ? await app.preview(kind, name, options) : undefined;
    const alive = live.instances.filter(({ key, disposals }) => key && disposals === 0);
    const wasIdle = traffic.open.length === 0 && traffic.finished.length === 0;
    // A deactivation commits the withdrawal first. It may then lose a module that cannot boot again.
    const wirings = [before, new Map([...before].filter(([other]) => !preview?.off.includes(other)))];

    events.length = 0;
    for (const list of Object.values(live.runs)) list.length = 0;
    control.fault = fault && { ...fault };
    const outcome = CHANGES[kind](name, options).then(
      () => 'committed',
      ({ code }) => (code === 'SWITCH_FAILED' ? 'failed' : code),
    );
    for (const move of moves) await traffic.move(move, kind === 'restart' ? undefined : wirings);
    const result = await traffic.finish(outcome);
    const wasInjected = control.fault?.after < 0;
    control.fault = null;
    const after = live.versionsOn();
    wirings.push(after);
    count(`${kind} ${result}`);

    expect(result).toBeOneOf(['committed', 'failed', 'CHECK_FAILED', 'MODULE_NEEDED']);
    const mayDiffer = result === 'committed' || (result === 'failed' && (kind === 'deactivate' || wasInjected));
    expect(mayDiffer || after).toEqual(mayDiffer || before);
    if (result === 'committed' && kind !== 'restart') {
      const mayUpgrade = live.runs.hooks.some((it) => it.endsWith('upgrade'));
      expectRunsCounted(live.runs, { mayUpgrade, wasInjected });
      for (const repeat of live.runs.repeats) count(`repeated ${repeat.split('.')[1]}`);
    }
    const running = live.boots.filter(({ signal }) => !signal.aborted).map((boot) => boot.name);
    expect(running.toSorted()).toEqual([...after.keys()]);
    if (preview && !wasInjected) expectPreviewed(preview, { result, events, before, after, world });
    if (holds) continue;

    await traffic.closeAll();
    if (preview && !wasInjected && result === 'committed' && isTidy(world) && wasIdle) expectRetired(preview, alive);
    for (const request of traffic.finished.splice(0).filter((it) => it.wirings && !world.isLoose)) {
      await expectOneWiring(request, fresh);
      count('requests');
    }
    await expectFresh(live, traffic, await fresh(after), looksAtAll);
    expect(live.wrongs).toEqual([]);
  }
  await traffic.finish(app.stop());
  expect([live.wrongs, live.instances.filter(({ disposals }) => disposals !== 1).map(({ label }) => label)]).toEqual([
    [],
    [],
  ]);
}

test('each request sees one committed wiring, nothing disposed is reached, and the settled app equals a fresh start', async () => {
  // The first comparison of versions loads a package. After that, the test alone decides how long anything takes.
  await createApp({ modules: [{ name: 'a', version: '1.0.0', requires: { a: '1' } }] }).check();
  const tally: any = {};
  const count = (what) => (tally[what] = (tally[what] ?? 0) + 1);
  const numRuns = Number(process.env.RUNS ?? 300);
  await fc.assert(
    fc.asyncProperty(worlds, scripts, (world, script) => play(world, script, count)),
    { seed: Number(process.env.SEED ?? 1), numRuns },
  );
  const outcomes = ['activate', 'deactivate', 'replace'].flatMap((kind) => [`${kind} committed`, `${kind} failed`]);
  const rare = [...outcomes, 'restart committed', 'activate CHECK_FAILED', 'requests', 'repeated boot'].filter(
    (it) => !(tally[it] > numRuns / 30),
  );
  expect(rare).toEqual([]);
});
