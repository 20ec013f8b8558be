import { DriverSet } from '@firstlight/core';
import { link, openBench, ports } from './bench.js';
import { fakePackage } from './drivers.js';

export const VGA = {
  clockKHz: 25_175,
  hactive: 640,
  hfrontPorch: 16,
  hsyncLen: 96,
  hbackPorch: 48,
  vactive: 480,
  vfrontPorch: 10,
  vsyncLen: 2,
  vbackPorch: 33,
  preferred: true,
};

const HOOKS = [
  'probe',
  'attach',
  'hpdEnable',
  'modeSet',
  'preEnable',
  'enable',
  'disable',
  'postDisable',
  'hpdDisable',
  'detach',
  'remove',
];

/** A driver class whose every hook is noted in `calls` as "hook node". `define(handles)` gives further members. */
export function recordingDriver(calls, needs = {}, define = () => ({})) {
  return class {
    static needs = { node: 'node', ...needs };
    constructor(handles) {
      const members = define(handles);
      Object.assign(this, members);
      for (const hook of HOOKS) {
        this[hook] = (argument) => {
          calls.push(`${hook} ${handles.node.name}`);
          return members[hook]?.(argument);
        };
      }
    }
  };
}

export const bridgePackage = (Driver, more = {}) =>
  fakePackage({ compatible: ['fake,bridge'], role: 'bridge', ...more }, Driver);
export const panelPackage = (Driver, more = {}) =>
  fakePackage({ compatible: ['fake,panel'], role: 'panel', connectorType: 'DPI', ...more }, Driver);

/** Nodes `e0`, `e1`, … from `from` on: bridges, then a panel. `properties(i)` is put into each. */
export function chainSource(count, properties = () => '', { from = 'soc_out', prefix = 'e' } = {}) {
  return Array.from({ length: count }, (_, i) => {
    const isLast = i === count - 1;
    const name = `${prefix}${i}`;
    return `/ { ${name}: ${name} { compatible = "fake,${isLast ? 'panel' : 'bridge'}"; ${properties(i)} ${ports(name, isLast ? [0] : [0, 1])} }; };
      ${link(i === 0 ? from : `${prefix}${i - 1}_1`, `${name}_0`)}`;
  }).join('\n');
}

/** A bench whose fake bridges and panels all run one recording driver. */
export function openFakes(source, { needs = {}, define = () => ({}), ...options } = {}) {
  const calls = [];
  const Driver = recordingDriver(calls, needs, (handles) => ({ modes: () => [VGA], ...define(handles) }));
  const drivers = new DriverSet([bridgePackage(Driver), panelPackage(Driver)]);
  return { ...openBench(source, { drivers, ...options }), calls };
}

/** The nodes on which `hook` was called, in order. */
export function called(calls, hook) {
  return calls.filter((call) => call.startsWith(`${hook} `)).map((call) => call.split(' ')[1]);
}
