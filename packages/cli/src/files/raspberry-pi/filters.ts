import type { DeviceTree } from '@firstlight/devicetree';

/** The sections that a model reads, by its compatible after "raspberrypi,". The first match counts. */
const MODELS: readonly (readonly [RegExp, string])[] = [
  [/^model-zero-2/, 'pi0 pi0w pi02'],
  [/^model-zero-w/, 'pi0 pi0w'],
  [/^model-zero/, 'pi0'],
  [/^model-/, 'pi1'],
  [/^compute-module/, 'pi1 cm1'],
  [/^2-/, 'pi2'],
  [/^3-compute-module/, 'pi3 cm3'],
  [/^3-.*-plus/, 'pi3 pi3+'],
  [/^3-/, 'pi3'],
  [/^400/, 'pi4 pi400'],
  [/^4-compute-module-s/, 'pi4 cm4s'],
  [/^4-compute-module/, 'pi4 cm4'],
  [/^4-/, 'pi4'],
  [/^500/, 'pi5 pi500'],
  [/^5-compute-module/, 'pi5 cm5'],
  [/^5-/, 'pi5'],
];
const CM3_PLUS = ['pi3', 'pi3+', 'cm3+'];
export const MODEL_FILTERS = new Set([...MODELS.flatMap(([, names]) => names.split(' ')), ...CM3_PLUS]);

const UNKNOWABLE =
  /^(?:0x(?=[\da-f]+$)|board-type(?==)|edid(?==)|gpio\d+(?==)|tryboot$|partition|boot_?[a-z]+\d*|hdmi(?=:))/;

export function modelFiltersOf(tree: DeviceTree): string[] {
  // A Compute Module 3+ has the tree of a 3; only the firmware's name for it differs.
  if (tree.root.string('model')?.includes('Compute Module 3 Plus')) return CM3_PLUS;
  const model = tree.root.compatible.find((name) => name.startsWith('raspberrypi,'))?.split(',')[1] ?? '';
  return MODELS.find(([pattern]) => pattern.test(model))?.[1].split(' ') ?? [];
}

/** The `[filter]` lines in force. One replaces an earlier one of its kind, and those of all kinds must hold. */
export class Filters<Place> {
  private readonly failing = new Map<string, Place | 'false'>();

  constructor(private readonly models: readonly string[]) {}

  /** False for a filter that the firmware does not have. */
  enter(text: string, place: Place): boolean {
    const filter = text.trim().toLowerCase();
    const kind = UNKNOWABLE.exec(filter)?.[0];
    if (filter === 'all') this.failing.clear();
    else if (filter === 'none') this.failing.set(filter, 'false');
    else if (kind !== undefined) this.failing.set(kind, place);
    else if (this.models.includes(filter)) this.failing.delete('model');
    else {
      this.failing.set('model', 'false');
      return MODEL_FILTERS.has(filter);
    }
    return true;
  }

  get hold(): boolean {
    return this.failing.size === 0;
  }

  /** The filter that only the running Pi can decide, if nothing else rules the section out. */
  get undecided(): Place | undefined {
    const places = [...this.failing.values()];
    return places.includes('false') ? undefined : (places[0] as Place | undefined);
  }
}
