import { join } from 'node:path';
import {
  type DeviceManifest,
  type Diagnosis,
  type DriverPackage,
  errorCode,
  planBoard,
} from '@firstlight/core';
import { diagnose, diagnosisOf, driverRecipe, installLine, isError } from '@firstlight/core/host';
import type { Specimen } from '../observe/witness.js';
import type { Setting } from '../trial/setting.js';
import { driversOf, passesThrough, type Trial } from '../trial/trial.js';
import { factFaults, useFaults } from './chip-facts.js';
import { asFinding, type Finding } from './report.js';

const BUSES = ['i2c', 'spi'];
const PROVIDED_MEMBERS = [
  ['dsi-host', 'dsiHost'],
  ['supply', 'asSupply'],
  ['gpio', 'asGpio'],
  ['pwm', 'asPwm'],
  ['aux', 'auxChannel'],
  ['backlight', 'asBacklight'],
  ['nvmem', 'asNvmem'],
  ['pixels', 'pixels'],
  ['firmware', 'firmware'],
] as const;

function inManifest(driver: DriverPackage, problem: Diagnosis): Finding {
  return asFinding('manifest', { file: join(driver.directory, 'package.json'), ...problem });
}

function mismatch(
  driver: DriverPackage,
  device: DeviceManifest,
  message: string,
  remedy: string,
  severity?: 'warning',
): Finding {
  const text = `for "${device.compatible[0] ?? ''}", ${message}`;
  return inManifest(driver, diagnose('manifest-mismatch', text, { remedy, severity }));
}

/** The properties from which core makes the handle. */
function propertiesFor(need: string): string[] {
  const [kind = '', name = ''] = need.split(':');
  if (kind.startsWith('gpio')) return [name === '' ? 'gpios' : `${name}-gpios`];
  if (kind === 'supply') return name.split('|').map((supply) => `${supply}-supply`);
  return kind === 'i2c-bus?' ? [name] : [];
}

function compareUse(driver: DriverPackage, device: DeviceManifest, { life }: Specimen): Finding[] {
  return useFaults(device, life).map(([fault, remedy]) => mismatch(driver, device, fault, remedy));
}

function compareNeeds(driver: DriverPackage, device: DeviceManifest, needs: readonly string[]): Finding[] {
  const findings: Finding[] = [];
  const add = (message: string, remedy: string, severity?: 'warning'): void => {
    findings.push(mismatch(driver, device, message, remedy, severity));
  };
  const { bus, properties, pins } = device;
  const needed = BUSES.find((each) => needs.includes(each));
  if (needed !== undefined && needed !== bus)
    add(
      `the driver needs ${needed}, but "bus" is ${bus === undefined ? 'missing' : `"${bus}"`}`,
      `Set "bus" to "${needed}".`,
    );
  else if (bus !== undefined && !needs.includes(bus))
    add(`"bus" is "${bus}", but the driver does not need that bus`, 'Remove "bus", or add the need.');

  for (const [fault, remedy] of factFaults(device, needs)) add(fault, remedy);

  // With "pins" the lists count as complete, so a backlight that is left out would be called unused.
  const further = pins && needs.includes('backlight') ? ['backlight'] : [];
  const read = new Set([...needs.flatMap(propertiesFor), ...further]);
  const listed = (properties ?? []).map((property) => property.replace(/gpio$/, 'gpios'));
  const unlisted = [...read].filter(
    (property) => !listed.includes(property) && !(pins && property.endsWith('gpios')),
  );
  if (unlisted.length > 0) {
    const remedy = 'List them there, so that a slip in a device tree is pointed out.';
    // Leaving the list out is allowed; a list that is wrong misleads.
    add(
      `the driver reads ${unlisted.join(', ')}, which "properties" lacks`,
      remedy,
      (properties ?? pins) ? undefined : 'warning',
    );
  }
  const unread = listed.filter((property) => /(^|-)gpios$|-supply$/.test(property) && !read.has(property));
  if (unread.length > 0)
    add(
      `"properties" has ${unread.join(', ')}, which the driver does not need`,
      'Remove them, or add the needs.',
    );
  return findings;
}

/** What can be told from the package's exports alone. `isLoadable` is false if they hold no driver to try. */
export async function checkExports(
  driver: DriverPackage,
): Promise<{ findings: Finding[]; isLoadable: boolean }> {
  try {
    const [exports, models] = await Promise.all([driver.load(), driver.loadModel()]);
    const findings = driver.manifest.devices.flatMap((device) => {
      const name = device.export ?? 'default';
      const ofNeeds = compareNeeds(driver, device, driverRecipe(driver.name, device, exports).needs);
      if (!models || typeof models[name] === 'function') return ofNeeds;
      const remedy = 'Export each model under the name of its driver.';
      return [...ofNeeds, mismatch(driver, device, `./model has no "${name}" export`, remedy)];
    });
    const noModel = diagnose('no-model', 'it has no chip model, so nothing judges its sequence', {
      severity: 'warning',
      remedy: 'Export one from "./model".',
    });
    return { findings: models ? findings : [...findings, asFinding('lights', noModel)], isLoadable: true };
  } catch (error) {
    return { findings: [inManifest(driver, diagnosisOf(error))], isLoadable: false };
  }
}

/** Whether the board has the chip, on a chain that could light. */
export function checkBoard(setting: Setting): Finding[] {
  const { driver, tree } = setting;
  const drivers = driversOf(setting);
  const plan = planBoard(tree, drivers);
  const nodes = tree
    .nodes()
    .filter((node) => node.available && drivers.match(node).packageName === driver.name);
  const [node] = nodes;
  if (!node) {
    const compatibles = driver.manifest.devices.flatMap(({ compatible }) => compatible);
    const message = `no node of the board matches the manifest's ${compatibles.slice(0, 3).join(', ')}${compatibles.length > 3 ? ', …' : ''}`;
    const remedy = 'Make the compatible in package.json and the one on the board agree.';
    return [inManifest(driver, diagnose('manifest-mismatch', message, { remedy }))];
  }
  if (nodes.every((each) => drivers.match(each).device?.role === 'device')) return [];

  const outputs = plan.outputs.filter((output) => passesThrough(output, driver.name));
  const install = installLine([{ ...plan, outputs }]);
  const errors = outputs.flatMap(({ problems }) => problems).filter(isError);
  if (errors.length > 0) {
    const withInstall = (error: Diagnosis): Diagnosis =>
      error.code === 'driver-not-installed' ? { ...error, remedy: install } : error;
    return errors.map((error) => asFinding('lights', withInstall(error)));
  }
  if (outputs.some(({ sink, chain }) => sink ?? chain.at(-1)?.device?.hotPluggable)) return [];
  const [cause] = [...outputs, plan].flatMap(({ problems }) => problems);
  const message = `the chip is on no complete chain${cause ? `: ${cause.message}` : ''}`;
  const remedy = 'Check the links on the board, and "role" and the ports in the manifest.';
  return [asFinding('lights', diagnose('not-lit', message, { node, remedy }))];
}

/** A driver that looks its compatible up in a table has to know each one. A constructor moves nothing. */
function unknownCompatibles(
  driver: DriverPackage,
  device: DeviceManifest,
  { recipe, handles }: Specimen,
): Finding[] {
  if (!recipe.needs.includes('compatible')) return [];
  return device.compatible.flatMap((compatible) => {
    try {
      recipe.create(handles.map((handle, i) => (recipe.needs[i] === 'compatible' ? compatible : handle)));
      return [];
    } catch (error) {
      // The node is that of another variant.
      if (errorCode(error)?.endsWith('-property')) return [];
      const message = `the constructor throws: ${diagnosisOf(error).message}`;
      const remedy = 'Teach the driver this compatible, or take it out of the manifest.';
      return mismatch(driver, { ...device, compatible: [compatible] }, message, remedy);
    }
  });
}

function compareMembers(driver: DriverPackage, device: DeviceManifest, specimen: Specimen): Finding[] {
  const findings = PROVIDED_MEMBERS.flatMap(([provided, member]) => {
    const isListed = device.provides?.includes(provided) ?? false;
    // A driver may keep a handle that it was given under the same name.
    const isThere =
      specimen.driver[member] !== undefined && !specimen.handles.includes(specimen.driver[member]);
    // A bridge may be a backlight on some boards only.
    if (isListed === isThere || (isListed && provided === 'backlight')) return [];
    const message = isListed
      ? `"provides" has "${provided}", but the driver has no ${member}`
      : `the driver has a ${member}, but "provides" lacks "${provided}"`;
    return mismatch(driver, device, message, 'Make the two agree.');
  });
  if (device.role !== 'panel' || 'modes' in specimen.driver || 'readEdid' in specimen.driver) return findings;
  const message = '"role" is "panel", but the driver has neither modes() nor readEdid()';
  return [...findings, mismatch(driver, device, message, 'Give it one of them, or correct the role.')];
}

/** What only a constructed driver can tell. */
export function checkSpecimens({ driver }: Setting, { specimens }: Trial): Finding[] {
  return driver.manifest.devices.flatMap((device) => {
    const ofExport = specimens.filter(({ exportName }) => exportName === (device.export ?? 'default'));
    const own = ofExport.find(({ node }) => node.compatible.some((each) => device.compatible.includes(each)));
    const [any] = ofExport;
    if (any)
      return [
        ...(own ? [...compareMembers(driver, device, own), ...compareUse(driver, device, own)] : []),
        ...unknownCompatibles(driver, device, any),
      ];
    const message = `the driver for "${device.compatible[0] ?? ''}" is not on this board, and was not run`;
    const remedy = 'Check it on another board, with --board.';
    return asFinding('lights', diagnose('not-checked', message, { severity: 'note', remedy }));
  });
}
