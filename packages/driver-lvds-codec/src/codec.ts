import {
  badProperty,
  type BusFlag,
  type BusFormat,
  carryOn,
  type CheckResult,
  type Driver,
  type DtNode,
  type ElementState,
  endpointsOf,
  type Gpio,
  inject,
  injectable,
  type Log,
  missingProperty,
  Need,
  orUndo,
  type Supply,
} from '@firstlight/core';

const FORMAT_BY_MAPPING = new Map([
  ['jeida-18', 'RGB666_1X7X3_SPWG'],
  ['jeida-24', 'RGB888_1X7X4_JEIDA'],
  ['vesa-24', 'RGB888_1X7X4_SPWG'],
]);

/** By the value of `pclk-sample`. */
const PIXEL_EDGES: readonly BusFlag[] = ['pixdata-sample-negedge', 'pixdata-sample-posedge'];

function decoderInput(node: DtNode): BusFormat {
  const input = endpointsOf(node).find(({ port }) => port === 0)?.node;
  if (!input) throw missingProperty(node, 'port@0');
  if (!input.has('data-mapping')) return 'FIXED';
  const mapping = input.string('data-mapping') ?? '';
  const format = FORMAT_BY_MAPPING.get(mapping);
  if (format) return format;
  throw badProperty(
    input,
    'data-mapping',
    `one of ${[...FORMAT_BY_MAPPING.keys()].join(', ')}`,
    `"${mapping}"`,
  );
}

/** The binding has a default, but Linux sets no edge without the property, and boards were tested so. */
function encoderEdge(node: DtNode): BusFlag | undefined {
  if (!node.has('pclk-sample')) return undefined;
  const value = node.u32('pclk-sample');
  const edge = value === undefined ? undefined : PIXEL_EDGES[value];
  if (edge) return edge;
  throw badProperty(node, 'pclk-sample', '0 or 1', value ?? 'empty');
}

/** An encoder from parallel RGB to LVDS, or a decoder the other way, with no more than a power-down pin. */
@injectable()
export class LvdsCodec implements Driver {
  private readonly isDecoder: boolean;
  private readonly pixelEdge: BusFlag | undefined;

  constructor(
    @inject(Need.node) private readonly node: DtNode,
    @inject(Need.compatible) compatible: string,
    @inject(Need.supply('power')) private readonly power: Supply,
    @inject(Need.optionalGpio('powerdown')) private readonly powerdown: Gpio,
    @inject(Need.log) log: Log,
  ) {
    this.isDecoder = compatible === 'lvds-decoder';
    this.pixelEdge = this.isDecoder ? undefined : encoderEdge(node);
    if (this.isDecoder && decoderInput(node) === 'FIXED') {
      log.warn('assumed-bus-format', "the decoder has no data-mapping, so it gets its source's default", {
        remedy: 'If the colours are wrong, add data-mapping to the endpoint of port@0.',
      });
    }
  }

  probe(): Promise<void> {
    return this.powerdown.output(1);
  }

  inputFormats(): BusFormat[] {
    return [this.isDecoder ? decoderInput(this.node) : 'RGB888_1X24'];
  }

  check({ output }: ElementState): CheckResult | undefined {
    const others = output.flags.filter((flag) => !PIXEL_EDGES.includes(flag));
    return this.pixelEdge && { inputFlags: [...others, this.pixelEdge] };
  }

  async enable(): Promise<void> {
    await this.power.enable();
    await orUndo(
      () => this.powerdown.set(0),
      () => this.disable(),
    );
  }

  disable(): Promise<void> {
    return carryOn(
      () => this.powerdown.set(1),
      () => this.power.release(),
    );
  }
}
