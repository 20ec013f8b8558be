import type { BusFlag, BusFormat } from '@firstlight/core';
import { PI_DPI_FORMATS } from './raspberry-pi.js';
import type { SourceMatch } from './source-match.js';

// How each family of display controllers learns its bus format, as read in Linux 6.12, and so which stock drivers
// can stand in for a chain. A test holds the table in docs/handover.md to this one.

export type StandInKind = 'panel-dpi' | 'panel-lvds' | 'panel-dsi' | 'table-panel' | 'encoder';

/** A stand-in that works on a family. */
export interface Fit {
  readonly kind: StandInKind;
  /** The formats that the bus then gets right. "FIXED" is a chain that names none. */
  readonly formats: readonly BusFormat[] | 'any';
  readonly except?: readonly BusFormat[];
  /** Flags that do not get from this stand-in to the bus, so it cannot serve a chain that needs one. */
  readonly lostFlags?: readonly BusFlag[];
  /** The format has to be stated in the family's `formatProperty`. */
  readonly statesFormat?: true;
}

/** Properties of the controller that name the format. They outrank the chain's, as they describe the wiring. */
export interface FormatProperty {
  readonly on: 'node' | 'endpoint';
  readonly values: Readonly<Record<BusFormat, Readonly<Record<string, string | number>>>>;
}

export interface ControllerFamily extends SourceMatch {
  readonly name: string;
  /** The first that serves is chosen. */
  readonly fits: readonly Fit[];
  readonly formatProperty?: FormatProperty;
  /** What `panel-dpi` leads to. Completes "with panel-dpi it …". */
  readonly withoutFormat?: string;
  /** It sends LVDS, and not parallel RGB, if what follows it has the compatible `panel-lvds`. */
  readonly lvdsByCompatible?: true;
}

const FIXED = 'FIXED';
const RGB_12 = 'RGB444_1X12';
const RGB_16 = 'RGB565_1X16';
const RGB_18 = 'RGB666_1X18';
const RGB_18_PADDED = 'RGB666_1X24_CPADHI';
export const RGB_24 = 'RGB888_1X24';
const GREY = 'Y8_1X8';
const JEIDA_18 = 'RGB666_1X7X3_SPWG';
const JEIDA_24 = 'RGB888_1X7X4_JEIDA';
const VESA_24 = 'RGB888_1X7X4_SPWG';

/** The values of `data-mapping`. */
export const DATA_MAPPINGS: ReadonlyMap<BusFormat, string> = new Map([
  [JEIDA_18, 'jeida-18'],
  [JEIDA_24, 'jeida-24'],
  [VESA_24, 'vesa-24'],
]);

const LVDS_PANEL: Fit = { kind: 'panel-lvds', formats: [...DATA_MAPPINGS.keys()] };
const TABLE_PANEL: Fit = { kind: 'table-panel', formats: [RGB_16, RGB_18, RGB_24] };
const ENCODER: Fit = { kind: 'encoder', formats: [RGB_24, FIXED] };
const DPI_24: Fit = { kind: 'panel-dpi', formats: [RGB_24, FIXED] };
const DPI_ANY: Fit = { kind: 'panel-dpi', formats: 'any' };

export const STAYS_DARK = 'stays dark';
const SENDS_24 = 'sends 24 bits';

export const CONTROLLER_FAMILIES: readonly ControllerFamily[] = [
  {
    name: 'TI tidss, LVDS port',
    compatible: ['ti,am65x-dss'],
    port: 0,
    fits: [LVDS_PANEL],
    withoutFormat: STAYS_DARK,
  },
  {
    name: 'TI tidss',
    compatible: ['ti,am625-dss', 'ti,am62a7-dss', 'ti,am65x-dss', 'ti,j721e-dss', 'ti,k2g-dss'],
    fits: [TABLE_PANEL, ENCODER],
    withoutFormat: STAYS_DARK,
  },
  {
    name: 'Ingenic LCD',
    compatible: ['ingenic,jz47*-lcd'],
    fits: [
      { kind: 'table-panel', formats: [RGB_16, RGB_18, RGB_24, 'RGB888_3X8'] },
      { ...ENCODER, lostFlags: ['sharp-signals'] },
    ],
    withoutFormat: STAYS_DARK,
  },
  {
    name: 'Atmel HLCDC',
    compatible: ['atmel,hlcdc-display-controller'],
    fits: [{ kind: 'panel-dpi', formats: [RGB_12, RGB_16, RGB_18, RGB_24, FIXED], statesFormat: true }],
    formatProperty: {
      on: 'endpoint',
      values: {
        [RGB_12]: { 'bus-width': 12 },
        [RGB_16]: { 'bus-width': 16 },
        [RGB_18]: { 'bus-width': 18 },
        [RGB_24]: { 'bus-width': 24 },
      },
    },
    withoutFormat: STAYS_DARK,
  },
  {
    name: 'NXP LCDIF',
    compatible: [
      'fsl,imx23-lcdif',
      'fsl,imx28-lcdif',
      'fsl,imx6sx-lcdif',
      'fsl,imx8mp-lcdif',
      'fsl,imx93-lcdif',
    ],
    fits: [DPI_24, TABLE_PANEL],
    withoutFormat: SENDS_24,
  },
  {
    name: 'i.MX5/6 parallel',
    compatible: ['fsl,imx-parallel-display'],
    fits: [
      { kind: 'table-panel', formats: [RGB_16, RGB_18, RGB_18_PADDED, RGB_24] },
      {
        kind: 'panel-dpi',
        formats: [RGB_16, RGB_18, RGB_18_PADDED, RGB_24, FIXED],
        lostFlags: ['de-low', 'pixdata-sample-negedge'],
        statesFormat: true,
      },
      ENCODER,
    ],
    formatProperty: {
      on: 'node',
      values: {
        [RGB_16]: { 'interface-pix-fmt': 'rgb565' },
        [RGB_18]: { 'interface-pix-fmt': 'bgr666' },
        [RGB_18_PADDED]: { 'interface-pix-fmt': 'lvds666' },
        [RGB_24]: { 'interface-pix-fmt': 'rgb24' },
      },
    },
    withoutFormat: 'drives data for the rising edge, with DE high',
  },
  {
    name: 'i.MX5/6 LDB',
    compatible: ['fsl,imx53-ldb', 'fsl,imx6q-ldb'],
    fits: [LVDS_PANEL],
    formatProperty: {
      on: 'node',
      values: {
        [JEIDA_18]: { 'fsl,data-mapping': 'spwg', 'fsl,data-width': 18 },
        [VESA_24]: { 'fsl,data-mapping': 'spwg', 'fsl,data-width': 24 },
        [JEIDA_24]: { 'fsl,data-mapping': 'jeida', 'fsl,data-width': 24 },
      },
    },
    withoutFormat: STAYS_DARK,
  },
  {
    name: "Raspberry Pi DPI, in Raspberry Pi's kernel",
    compatible: ['brcm,bcm2835-dpi', 'raspberrypi,rp1dpi'],
    needsPiKernel: true,
    fits: [{ kind: 'panel-dpi', formats: [...PI_DPI_FORMATS.keys(), FIXED] }],
  },
  {
    name: 'Raspberry Pi DPI',
    compatible: ['brcm,bcm2835-dpi'],
    fits: [{ kind: 'panel-dpi', formats: [RGB_18, FIXED] }, TABLE_PANEL],
    withoutFormat: 'sends 18 bits',
  },
  {
    name: 'Rockchip RGB',
    compatible: ['rockchip,*-vop*'],
    fits: [DPI_24, TABLE_PANEL],
    withoutFormat: SENDS_24,
  },
  {
    name: 'Renesas SH-Mobile',
    compatible: ['renesas,r8a7740-lcdc', 'renesas,sh73a0-lcdc'],
    fits: [DPI_24, { kind: 'table-panel', formats: [RGB_16, RGB_18, 'RGB888_3X8'] }],
    withoutFormat: SENDS_24,
  },
  {
    name: 'Allwinner TCON',
    compatible: ['allwinner,*-tcon*'],
    // The format only switches dithering on.
    fits: [LVDS_PANEL, { kind: 'table-panel', formats: [RGB_16, RGB_18] }, DPI_ANY],
    lvdsByCompatible: true,
  },
  {
    name: 'Arm PL11x',
    compatible: ['arm,pl110', 'arm,pl111'],
    fits: [LVDS_PANEL, { ...DPI_ANY, except: [GREY] }, { kind: 'table-panel', formats: [GREY] }],
    withoutFormat: 'sends RGB',
  },
  {
    name: 'STM32 LTDC',
    compatible: ['st,stm32-ltdc'],
    fits: [LVDS_PANEL, { ...DPI_ANY, except: ['YUYV8_1X16', 'YVYU8_1X16'] }],
    withoutFormat: 'sends RGB',
  },
  {
    name: 'R-Car LVDS',
    compatible: ['renesas,r8a77*-lvds'],
    fits: [LVDS_PANEL, { kind: 'panel-dpi', formats: [FIXED] }],
    withoutFormat: 'sends JEIDA',
  },
  // These take no format from what follows them.
  { name: 'OMAP DSS', compatible: ['ti,omap*-dss', 'ti,dra7-dss'], fits: [LVDS_PANEL, DPI_ANY] },
  { name: 'TI LCDC', compatible: ['ti,*-tilcdc'], fits: [LVDS_PANEL, DPI_ANY] },
  { name: 'R-Car DU', compatible: ['renesas,du-*'], fits: [LVDS_PANEL, DPI_ANY] },
  { name: 'Tegra RGB', compatible: ['nvidia,tegra*-dc'], fits: [LVDS_PANEL, DPI_ANY] },
  { name: 'Freescale DCU', compatible: ['fsl,*-dcu'], fits: [LVDS_PANEL, DPI_ANY] },
];

/** `panel-dsi` states the format of the DSI link, so that of the bus does not matter. */
export const PI_DSI_FAMILY: ControllerFamily = {
  name: 'Raspberry Pi DSI',
  compatible: ['brcm,bcm2835-dsi*', 'brcm,bcm2711-dsi*', 'raspberrypi,rp1dsi'],
  needsPiKernel: true,
  fits: [{ kind: 'panel-dsi', formats: 'any' }],
};

/** For any other controller: what tells it most of what the board's own tree did. */
export const UNCHECKED_FITS: readonly Fit[] = [LVDS_PANEL, { kind: 'table-panel', formats: 'any' }, DPI_ANY];
