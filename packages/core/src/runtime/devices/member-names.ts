import type { DtNode } from '@firstlight/devicetree';
import { diagnose, type Diagnosis } from '../../contracts/diagnosis.js';
import type { Driver } from '../../contracts/driver.js';
import { editDistance } from '../../text/suggest.js';

// prettier-ignore
const MEMBERS: readonly (keyof Driver)[] = [
  'probe', 'remove', 'attach', 'detach', 'detect', 'readEdid', 'modes', 'hpdEnable', 'hpdDisable', 'hpdNotify',
  'modeValid', 'outputFormats', 'inputFormats', 'check', 'modeSet', 'preEnable', 'enable', 'disable', 'postDisable',
  'suspend', 'resume', 'status', 'allowsInterlace', 'preEnablePrevFirst', 'preEnableBeforePanel', 'enableNextFirst',
];
/** What Linux's panels and bridges call them, in the form of `plain`. */
const IN_LINUX = new Map<string, keyof Driver>([
  ['prepare', 'preEnable'],
  ['unprepare', 'postDisable'],
  ['getmodes', 'modes'],
  ['getedid', 'readEdid'],
  ['edidread', 'readEdid'],
  ['modefixup', 'check'],
  ['getinputbusfmts', 'inputFormats'],
  ['getoutputbusfmts', 'outputFormats'],
  ['prepareprevfirst', 'preEnablePrevFirst'],
  ['interlaceallowed', 'allowsInterlace'],
]);
/** Shorter names are one edit away from too many ordinary words. */
const LEAST_LENGTH_FOR_A_TYPO = 6;

function plain(name: string): string {
  return name
    .toLowerCase()
    .replaceAll('_', '')
    .replace(/^atomic/, '');
}

function meantBy(name: string): keyof Driver | undefined {
  const written = plain(name);
  const edits = written.length < LEAST_LENGTH_FOR_A_TYPO ? 0 : 1;
  return (
    IN_LINUX.get(written) ?? MEMBERS.find((member) => editDistance(written, plain(member), edits) <= edits)
  );
}

/** The driver, and the prototypes of its classes. */
function layersOf(driver: object): object[] {
  const above = Object.getPrototypeOf(driver) as object | null;
  return above === null || above === Object.prototype ? [driver] : [driver, ...layersOf(above)];
}

/** Warnings for members that core never calls or reads, and whose names nearly are those of members that it lacks. */
export function misnamedMembers(driver: Driver, node: DtNode): Diagnosis[] {
  const layers = layersOf(driver);
  const isUsedWithin = (name: string): boolean =>
    layers.some((layer) =>
      String(layer.constructor)
        .split(`.${name}`)
        .slice(1)
        .some((rest) => !/^(\w|\s*=[^=])/.test(rest)),
    );
  return layers
    .flatMap((layer) => Object.entries(Object.getOwnPropertyDescriptors(layer)))
    .filter(
      ([name, { value }]) =>
        ['function', 'boolean'].includes(typeof value) && !MEMBERS.includes(name as never),
    )
    .flatMap(([name]) => {
      const meant = meantBy(name);
      if (meant === undefined || meant in driver || isUsedWithin(name)) return [];
      return diagnose('misnamed-hook', `the driver's ${name} is never used. Did you mean ${meant}?`, {
        node,
        severity: 'warning',
        remedy: `In the driver, rename ${name} to ${meant}.`,
      });
    });
}
