// A plugin to copy. Its version, its entry and its name are declared in package.json.

import { defineModule, filter, param } from 'bootwright';
import { Route } from 'bootwright/modules/http';

/** Other modules add their own facts to the report through this filter. */
export const healthReport = filter('health.report');

class HealthRoute {
  static inject = [param('health.path')];

  constructor(path) {
    this.path = path;
  }

  handle(http) {
    return http.json(http.env.scope.apply(healthReport, { status: 'ok' }));
  }
}

export default defineModule({
  name: 'health',
  requires: ['http'],
  register(c) {
    c.setDefaults({ health: { path: '/health' } });
    c.contribute(Route).toClass(HealthRoute);
  },
});
