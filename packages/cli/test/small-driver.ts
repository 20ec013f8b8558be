import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot, scratchFolder } from '../../../test/support/command.js';

/**
 * The handheld example, with a driver of the test's own for its HDMI level shifter. `members` start on line 4 of its
 * index.js. Gives the arguments that name the board and the driver.
 */
export function boardWithDriver(members) {
  const folder = scratchFolder();
  const write = (name, text) => writeFileSync(join(folder, name), text);
  const example = readFileSync(join(projectRoot, 'examples/handheld.dts'), 'utf8');
  write(
    'example.dts',
    `${example.replace('ti,tpd12s015', 'acme,shifter')}
    / { own_rail: own-rail { compatible = "regulator-fixed"; gpio = <&gpio 20 0>; enable-active-high; }; };
    &{/level-shifter} { /delete-property/ gpios; vdd-supply = <&own_rail>; };`,
  );
  const firstlight = { api: 1, devices: [{ compatible: ['acme,shifter'], role: 'bridge' }] };
  write('package.json', JSON.stringify({ name: 'shifter', version: '1.0.0', type: 'module', firstlight }));
  write('model.js', 'export default class { showsPicture = true; output(input) { return input; } }');
  write(
    'index.js',
    `export default class {
      static needs = { vdd: 'supply:vdd', log: 'log' };
      constructor(handles) { Object.assign(this, handles); }
      ${members}
    }`,
  );
  return { folder, args: [join(folder, 'example.dts'), '--driver', folder] };
}
