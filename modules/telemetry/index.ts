import type * as Api from '@opentelemetry/api';
import { defineModule, lifecycle, type Module } from 'bootwright';
import { expectOptions } from '../expect-options.js';
import { requirePeer } from '../peers/index.js';
import loader from '../peers/telemetry.cjs';
import { Spans } from './spans.js';

export interface TelemetryOptions {
  /** The default is the global provider's tracer named `bootwright`. */
  tracer?: Api.Tracer;
}

/** The module `telemetry`: spans for the start, the stop, each switch, phase and singleton. It needs `@opentelemetry/api`. */
export function telemetry(options: TelemetryOptions = {}): Module {
  expectOptions('telemetry()', options, ['tracer']);
  return defineModule({
    name: 'telemetry',
    register(c) {
      const api = requirePeer(loader, '@opentelemetry/api', 'The telemetry module') as typeof Api;
      const spans = new Spans(api, options.tracer ?? api.trace.getTracer('bootwright'));
      const registeredAt = performance.now();
      let [isStarting, isStopping] = [false, false];
      // If this module is replaced or switched off, it does not hear the end of that switch. A stop does announce its end.
      c.signal.addEventListener('abort', () => isStopping || isStarting || spans.conclude(undefined));

      c.on(lifecycle.registered, () => void (isStarting = true));
      c.on(lifecycle.phaseStarted, () => spans.expect());
      c.on(lifecycle.phaseEnded, ({ module, phase, duration, error }) =>
        spans.addPhase({
          name: `${phase} ${module}`,
          duration,
          error,
          attributes: { 'bootwright.module': module, 'bootwright.phase': phase },
        }),
      );
      c.on(lifecycle.built, ({ key, module, start, duration, own }) =>
        spans.addBuild({
          name: `build ${key}`,
          start,
          duration,
          attributes: { 'bootwright.module': module, 'bootwright.key': key, 'bootwright.own_ms': own },
        }),
      );
      c.on(lifecycle.started, ({ duration }) => {
        isStarting = false;
        spans.conclude({ name: 'start', duration });
      });
      c.on(lifecycle.switched, ({ module, state, duration }) => {
        isStarting = false;
        spans.conclude({
          name: `switch ${module} ${state}`,
          duration,
          attributes: { 'bootwright.module': module, 'bootwright.state': state },
        });
      });
      c.on(lifecycle.stopping, () => {
        isStopping = true;
        if (isStarting)
          spans.conclude({
            name: 'start',
            duration: performance.now() - registeredAt,
            error: new Error('The app did not start.'),
          });
      });
      c.on(lifecycle.stopped, ({ duration, error }) => spans.conclude({ name: 'stop', duration, error }));
    },
  });
}
