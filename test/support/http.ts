import { http, httpFailed, HttpHandler, HttpServer } from 'bootwright/modules/http';
import { started } from './apps.js';

/** A running app with the http module and a module `site`. `errors` gets the message of each published failure. */
export async function serve(register, options = {}, more = {}) {
  const app = await started({ modules: [http({ port: 0, ...options }), { name: 'site', register }], ...more });
  const errors = [];
  app.on(httpFailed, (error: any) => void errors.push(error.message));
  const { url } = app.get(HttpServer);
  const request = (path, init = {}) =>
    url ? fetch(url + path, init) : app.get(HttpHandler).fetch(new Request(`http://localhost${path}`, init));
  const answer = async (path) => request(path).then(async (it) => `${it.status} ${await it.text()}`);
  return { app, url, errors, request, answer };
}
