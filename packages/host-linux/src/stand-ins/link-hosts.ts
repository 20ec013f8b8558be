import type { SourceMatch } from './source-match.js';

// What each of the kernel's DSI hosts and other sources asks of a link, as read in Linux 6.12. A test holds the table
// in docs/handover.md to this one.

/** The packets that a DSI host cannot send. */
export interface CommandLimits {
  readonly sendsNone?: true;
  readonly mostReadBytes?: number;
  /** The data types that it knows, if not all. */
  readonly types?: readonly number[];
  /** It is off by the time of post-disable. */
  readonly endsAtDisable?: true;
}

export interface LinkHost extends SourceMatch {
  readonly name: string;
  /** Default: a bridge. A "child panel" is found only as the host's own DSI device. */
  readonly face?: 'panel' | 'child panel';
  readonly commands?: CommandLimits;
  /** It binds nothing to a peripheral in command mode. */
  readonly needsVideoMode?: true;
  /** The SoC's other outputs work while the link is missing. */
  readonly sparesOthers?: true;
}

export const LINK_HOSTS: readonly LinkHost[] = [
  { name: 'MediaTek DSI', compatible: ['mediatek,*-dsi'], commands: { mostReadBytes: 10 } },
  { name: 'Qualcomm DSI', compatible: ['qcom,mdss-dsi-ctrl', 'qcom,dsi-ctrl-*'] },
  { name: 'Samsung DSIM', compatible: ['fsl,imx8m*-mipi-dsim', 'samsung,exynos*-mipi-dsi'] },
  { name: 'DesignWare DSI', compatible: ['rockchip,*-mipi-dsi*', 'st,stm32-dsi', 'snps,dw-mipi-dsi'] },
  { name: 'OMAP DSI', compatible: ['ti,omap*-dsi'] },
  {
    name: 'Renesas RZ/G2L DSI',
    compatible: ['renesas,rzg2l-mipi-dsi', 'renesas,r9a*-mipi-dsi'],
    commands: { sendsNone: true },
  },
  { name: 'R-Car DSI', compatible: ['renesas,*-dsi-csi2-tx'], commands: { sendsNone: true } },
  { name: 'NWL DSI', compatible: ['fsl,imx8mq-nwl-dsi'], commands: { endsAtDisable: true } },
  { name: 'Raspberry Pi DSI', compatible: ['brcm,bcm2835-dsi*', 'brcm,bcm2711-dsi*'], needsVideoMode: true },
  { name: 'Raspberry Pi 5 DSI', compatible: ['raspberrypi,rp1dsi'], sparesOthers: true },
  {
    name: 'Allwinner DSI',
    compatible: ['allwinner,*-mipi-dsi'],
    face: 'child panel',
    commands: { types: [0x05, 0x06, 0x15, 0x23, 0x39], mostReadBytes: 1 },
    sparesOthers: true,
  },
  { name: 'Tegra DSI', compatible: ['nvidia,tegra*-dsi'], face: 'child panel', sparesOthers: true },
  { name: 'Cadence DSI', compatible: ['cdns,dsi', 'ti,j721e-dsi'] },
  { name: 'Qualcomm eDP', compatible: ['qcom,*-edp', 'qcom,*-dp'] },
  { name: 'MediaTek eDP', compatible: ['mediatek,*-edp-tx'] },
  { name: 'Rockchip eDP', compatible: ['rockchip,rk3288-dp', 'rockchip,rk3399-edp'], face: 'panel' },
  { name: 'Exynos eDP', compatible: ['samsung,exynos5-dp'] },
  { name: 'Tegra SOR', compatible: ['nvidia,tegra*-sor*'], face: 'panel' },
  // These learn the LVDS mapping from a panel only.
  { name: 'i.MX5/6 LDB', compatible: ['fsl,imx53-ldb', 'fsl,imx6q-ldb'], face: 'panel' },
  { name: 'R-Car LVDS', compatible: ['renesas,r8a77*-lvds'], face: 'panel' },
];
