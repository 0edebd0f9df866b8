import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';

export const key = (name) => name;

/** Unlike the others, it builds every provider at start. */
export async function boot(modules, counts) {
  const types = new Map();
  for (const { name, needs, spec } of modules) {
    const type = class {
      onModuleInit() {
        counts.booted++;
      }
      onModuleDestroy() {
        counts.stopped++;
      }
    };
    const providers = spec.map((service) => ({
      provide: service.name,
      inject: service.deps,
      useFactory: (...args) => new service.type(...args),
    }));
    Module({
      imports: needs.map((needed) => types.get(needed)),
      providers,
      exports: spec.map((service) => service.name),
    })(type);
    types.set(name, type);
  }
  class App {}
  Module({ imports: [...types.values()] })(App);
  const app = await NestFactory.createApplicationContext(App, { logger: false, abortOnError: false });
  const built = app.get(modules.at(-1).spec.at(-1).name);
  await app.close();
  return built;
}
