// What Linux 6.12 would put on the wires for a handed-over tree. It judges the hand-over, so it takes nothing from
// host-linux: it follows each controller's driver from the tree to the bus.
import { endpointOf, endpointsOf } from '@firstlight/devicetree';
import { PARALLEL_PANELS } from '../../packages/panel-simple/src/table/parallel.js';
import { tableModes } from '../../packages/panel-simple/src/table/timings.js';

const RGB_24 = 'RGB888_1X24';
const LVDS = {
  'jeida-18': 'RGB666_1X7X3_SPWG',
  'jeida-24': 'RGB888_1X7X4_JEIDA',
  'vesa-24': 'RGB888_1X7X4_SPWG',
};
const FIGURES = {
  ...{ hactive: 'hactive', hfrontPorch: 'hfront-porch', hsyncLen: 'hsync-len', hbackPorch: 'hback-porch' },
  ...{ vactive: 'vactive', vfrontPorch: 'vfront-porch', vsyncLen: 'vsync-len', vbackPorch: 'vback-porch' },
};
const WIDTHS = { 12: 'RGB444_1X12', 16: 'RGB565_1X16', 18: 'RGB666_1X18', 24: RGB_24 };
const PIX_FMTS = {
  rgb24: RGB_24,
  rgb565: 'RGB565_1X16',
  bgr666: 'RGB666_1X18',
  lvds666: 'RGB666_1X24_CPADHI',
};
const LDB_FORMATS = { spwg18: LVDS['jeida-18'], spwg24: LVDS['vesa-24'], jeida24: LVDS['jeida-24'] };

const deviceBehind = (endpoint) => endpointOf(endpoint.reference('remote-endpoint')).device;

function readTiming(timing) {
  const level = (name) => ['low', 'high'][timing.u32(name)];
  const de = level('de-active');
  const edge = ['posedge', 'negedge'][timing.u32('pixelclk-active')];
  const mode = {
    clockKHz: Math.floor(timing.u32('clock-frequency') / 1000),
    ...Object.fromEntries(Object.entries(FIGURES).map(([key, name]) => [key, timing.u32(name)])),
    hsync: level('hsync-active'),
    vsync: level('vsync-active'),
  };
  return { modes: [mode], flags: [de && `de-${de}`, edge && `pixdata-sample-${edge}`].filter(Boolean) };
}

/** What the stand-in's driver tells the controller. `format` is the connector's, and `bridgeFormat` a bridge's. */
function offerOf(node) {
  const [compatible] = node.compatible;
  const timing = node.child('panel-timing');
  if (compatible === 'lvds-encoder') {
    const panel = deviceBehind(endpointsOf(node).find(({ port }) => port === 1).node);
    return { ...offerOf(panel), kind: 'encoder', bridgeFormat: RGB_24 };
  }
  if (compatible === 'panel-dpi') return { kind: compatible, panel: node, ...readTiming(timing) };
  if (compatible === 'panel-lvds')
    return {
      kind: compatible,
      panel: node,
      ...readTiming(timing),
      format: LVDS[node.string('data-mapping')],
    };
  const entry = PARALLEL_PANELS[compatible];
  if (!entry || (timing && 'fixed' in entry)) throw new Error(`${compatible} is no stand-in as it stands`);
  const modes = timing ? readTiming(timing).modes : tableModes(entry);
  return {
    kind: 'table',
    panel: node,
    modes,
    format: entry.format,
    flags: entry.flags ?? [],
    sizeMm: entry.sizeMm,
  };
}

const fromNext = ({ bridgeFormat, format }) => bridgeFormat ?? format;
const isLvds = (format) => Object.values(LVDS).includes(format);
/** The format is a matter of wiring alone. */
const UNUSED = 'unused';

/** Each gives the format on the bus, none for a dark screen, and the flags if they are not the stand-in's. */
const CONTROLLERS = [
  [
    /^ti,(?:am625|am62a7|am65x|j721e|k2g)-dss$/,
    (offer, { source, port }) => {
      const isLvdsPort = source.compatible.includes('ti,am65x-dss') && port === 0;
      return { format: isLvdsPort === (offer.kind === 'panel-lvds') ? fromNext(offer) : undefined };
    },
  ],
  [/^ingenic,/, (offer) => ({ format: isLvds(offer.format) ? undefined : fromNext(offer) })],
  [/^atmel,hlcdc/, (offer, { endpoint }) => ({ format: WIDTHS[endpoint.u32('bus-width')] ?? offer.format })],
  [/^fsl,imx\w+-lcdif$/, (offer) => ({ format: fromNext(offer) ?? RGB_24 })],
  [
    /^fsl,imx-parallel-display$/,
    (offer, { source }) => {
      const wired = PIX_FMTS[source.string('interface-pix-fmt')];
      if (wired && offer.bridgeFormat && wired !== offer.bridgeFormat) return {};
      const flags = fromNext(offer) ? offer.flags : ['de-high', 'pixdata-sample-posedge'];
      return { format: wired ?? fromNext(offer) ?? RGB_24, flags };
    },
  ],
  [
    /^fsl,imx\w+-ldb$/,
    (offer, { source }) => ({
      format:
        LDB_FORMATS[`${source.string('fsl,data-mapping')}${source.u32('fsl,data-width')}`] ?? offer.format,
    }),
  ],
  [/^brcm,bcm2835-dpi$/, ({ format }) => ({ format: format ?? 'RGB666_1X18' })],
  [/^rockchip,.*-vop|^renesas,.*-lcdc$/, ({ format }) => ({ format: format ?? RGB_24 })],
  [/^arm,pl11[01]$/, ({ format }) => ({ format: format === 'Y8_1X8' ? format : UNUSED })],
  [/^renesas,.*-lvds$/, ({ format }) => ({ format: format ?? LVDS['jeida-24'] })],
  [
    /-tcon|^st,stm32-ltdc$|^ti,(?:omap\d|dra7)-dss$|-tilcdc$|^renesas,du-|^nvidia,.*-dc$|-dcu$/,
    () => ({ format: UNUSED }),
  ],
];

/** Whether the board's own tree fixes the format on the controller's side, which then is the right one. */
function isWired({ source, sourceEndpoint }) {
  const isAtmel = source.compatible.includes('atmel,hlcdc-display-controller');
  return (
    source.has('interface-pix-fmt') ||
    source.has('fsl,data-width') ||
    (isAtmel && sourceEndpoint.has('bus-width'))
  );
}

/** Judges the stand-in that `booted` has for a planned output against what its chain asked for. */
export function judgeStandIn(booted, output, { mode, busFormat, busFlags, display }) {
  const source = booted.find(output.source.path);
  const endpoint = output.sourceEndpoint && booted.find(output.sourceEndpoint.path);
  const offer = offerOf(
    endpoint
      ? deviceBehind(endpoint)
      : source.reference(source.propertyNames.find((it) => it.endsWith('panel'))),
  );
  const names = (source.has('compatible') ? source : source.parent).compatible;
  const rule = CONTROLLERS.find(([pattern]) => names.some((name) => pattern.test(name)))?.[1];
  const place = { source, endpoint, port: endpoint && endpointOf(endpoint).port };
  const { format, flags = offer.flags } = rule?.(offer, place) ?? { format: UNUSED };

  const isFormatRight =
    format === UNUSED
      ? busFormat !== 'Y8_1X8'
      : busFormat === 'FIXED' || format === busFormat || isWired(output);
  const isListed = offer.modes.some((listed) =>
    ['clockKHz', ...Object.keys(FIGURES), 'hsync', 'vsync'].every((key) => listed[key] === mode[key]),
  );
  const total = (axis) =>
    ['active', 'frontPorch', 'syncLen', 'backPorch'].reduce((sum, it) => sum + mode[axis + it], 0);
  const bytesPerSecond = (mode.clockKHz * 1000 * 2 * mode.hactive * mode.vactive) / (total('h') * total('v'));
  const [widthMm] = offer.sizeMm ?? [offer.panel.u32('width-mm')];
  const faults = {
    dark: format === undefined || bytesPerSecond > (source.u32('max-memory-bandwidth') ?? Infinity),
    format: format !== undefined && !isFormatRight,
    edge: busFlags.some((flag) => /^(?:de-|pixdata|sharp)/.test(flag) && !flags.includes(flag)),
    mode: !isListed,
    size: display?.widthMm > 0 && !widthMm,
    rotation: offer.panel.u32('rotation') !== (display?.rotationDegrees ?? output.sink.u32('rotation')),
  };
  return {
    kind: offer.kind,
    isKnown: rule !== undefined,
    faults: Object.keys(faults).filter((it) => faults[it]),
  };
}
