/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/*
 * What the module and its daemon exchange.
 *
 * Each "firstlight,link" node gets a /dev/firstlightN, mode 0600. Its node is
 * /sys/class/misc/firstlightN/device/of_node. One open file at a time: a second open is EBUSY.
 *
 * A daemon opens the device, calls FL_GET_INFO, FL_SET_SINK and FL_START, and then answers each
 * event with FL_DONE. Closing the device ends a wait at once. The sink stays as it was, so that a
 * compositor keeps its output while the daemon restarts.
 *
 * The kernel holds the mode-setting locks, and often the console's, while it waits for an answer.
 * So the thread that answers must never call DRM, read a connector in sysfs, or write to a virtual
 * console. No call of this file waits for those locks.
 *
 * Numbers are in the processor's byte order. No structure has a pointer or padding, so the layout
 * is the same everywhere; the comments give offsets in bytes. Reserved fields and unknown flags
 * from the daemon must be 0. Any call may fail with:
 *
 *   EINVAL  a value is outside what this file allows; nothing has changed
 *   EFAULT  the argument cannot be read or written
 *   ENOTTY  no such call
 *   ENODEV  the link has been unbound, with its host; close the file and look for it anew
 */
#ifndef FIRSTLIGHT_LINK_H
#define FIRSTLIGHT_LINK_H

#include <linux/ioctl.h>
#include <linux/types.h>

/*
 * Changes whenever a daemon for the previous number would not work. It is also in
 * /sys/module/firstlight_link/parameters/protocol, and in "modinfo -F protocol firstlight-link".
 */
#define FL_PROTOCOL 1

/* fl_info.flags */
#define FL_INFO_PANEL		0x01	/* a panel to DRM: never unplugged, refuses no mode */
#define FL_INFO_DSI		0x02	/* attached to a DSI host */
#define FL_INFO_DSI_TRANSFERS	0x04	/* that host has a way to send packets */
#define FL_INFO_DSI_READY	0x08	/* FL_DSI_TRANSFER would be let through now */
#define FL_INFO_AUX_BUS		0x10	/* under an eDP source's aux-bus */
#define FL_INFO_HPD_WAIT	0x20	/* that source offers FL_WAIT_HPD */
#define FL_INFO_RUNNING		0x40	/* the kernel has the output on, whatever the daemon did */

/* fl_info.dsi_format, with the names that the device tree uses */
#define FL_DSI_RGB888		0	/* "RGB888" */
#define FL_DSI_RGB666		1	/* "RGB666" */
#define FL_DSI_RGB666_PACKED	2	/* "RGB666_PACKED" */
#define FL_DSI_RGB565		3	/* "RGB565" */

/* fl_info.dsi_flags, likewise. These are not the kernel's bits, which vary with its version. */
#define FL_DSI_VIDEO			0x0001	/* "video" */
#define FL_DSI_BURST			0x0002	/* "burst" */
#define FL_DSI_SYNC_PULSE		0x0004	/* "sync-pulse" */
#define FL_DSI_AUTO_VERT		0x0008	/* "auto-vert" */
#define FL_DSI_HSYNC_END		0x0010	/* "hsync-end" */
#define FL_DSI_NO_HFP			0x0020	/* "no-hfp" */
#define FL_DSI_NO_HBP			0x0040	/* "no-hbp" */
#define FL_DSI_NO_HSA			0x0080	/* "no-hsa" */
#define FL_DSI_VSYNC_FLUSH		0x0100	/* "vsync-flush" */
#define FL_DSI_NO_EOT			0x0200	/* "no-eot" */
#define FL_DSI_NON_CONTINUOUS_CLOCK	0x0400	/* "non-continuous-clock" */
#define FL_DSI_LOW_POWER_COMMANDS	0x0800	/* "low-power-commands" */
#define FL_DSI_PACKET_END_ALIGNED	0x1000	/* "packet-end-aligned" */

/*
 * 80 bytes. The connector is unknown until DRM has made it, and for a panel until DRM has first
 * asked for modes. It is known by the first event at the latest.
 */
struct fl_info {
	__u32 protocol;		/*  0: FL_PROTOCOL */
	__u32 flags;		/*  4: FL_INFO_* */
	__u32 connector_id;	/*  8: DRM's object id, or 0 while unknown */
	__u32 card;		/* 12: N of /dev/dri/cardN; valid with connector_id */
	__u32 dsi_lanes;	/* 16: 0 without DSI. These four are fixed by the device tree */
	__u32 dsi_format;	/* 20 */
	__u32 dsi_flags;	/* 24 */
	__u32 dsi_channel;	/* 28 */
	__u32 timeouts_ms[4];	/* 32: for pre_enable, enable, disable and post_disable */
	char connector_name[32];/* 48: such as "DSI-1", zero-padded; with connector_id */
};

/* fl_mode.flags: the values of DRM_MODE_FLAG_* */
#define FL_MODE_HSYNC_HIGH	0x0001
#define FL_MODE_HSYNC_LOW	0x0002
#define FL_MODE_VSYNC_HIGH	0x0004
#define FL_MODE_VSYNC_LOW	0x0008
#define FL_MODE_INTERLACED	0x0010	/* offered only on an analogue TV connector */
#define FL_MODE_DOUBLE_SCAN	0x0020	/* never offered */
#define FL_MODE_DOUBLE_CLOCK	0x1000

#define FL_MAX_CLOCK_KHZ	10000000
#define FL_MAX_TOTAL		32767

/* 8 bytes, in pixels or lines: 0 < active <= sync_start <= sync_end <= total <= FL_MAX_TOTAL */
struct fl_axis {
	__u16 active, sync_start, sync_end, total;
};

/* 24 bytes. A sync may be high or low or neither, but not both. */
struct fl_mode {
	__u32 clock_khz;	/*  0: 1 to FL_MAX_CLOCK_KHZ */
	struct fl_axis h;	/*  4 */
	struct fl_axis v;	/* 12 */
	__u32 flags;		/* 20: FL_MODE_* */
};

/* fl_sink.flags */
#define FL_SINK_CONNECTED	0x1
#define FL_SINK_LISTED_ONLY	0x2	/* refuse a mode whose timing is not listed */

#define FL_FIRST_BUS_FORMAT	0x1001
#define FL_LAST_BUS_FORMAT	0x2fff
#define FL_MAX_MODES		128
#define FL_MAX_EDID_BYTES	2048

/*
 * 5160 bytes: all that the kernel may ask, said in advance.
 *
 * The modes on offer are those listed here and no others; the first is the preferred one. The EDID
 * is passed on to compositors, but its modes are not added. Its length is 0, or a multiple of 128
 * that covers the extensions which byte 126 counts. Its first block needs the right header and
 * checksum. What lies beyond mode_count and edid_bytes is ignored.
 */
struct fl_sink {
	__u32 flags;		/*  0: FL_SINK_* */
	__u32 max_clock_khz;	/*  4: faster modes are refused; 0 for no limit */
	__u32 bus_format;	/*  8: of the first chip: an RGB or YUV MEDIA_BUS_FMT_*, or 0 */
	__u32 bus_flags;	/* 12: of the first chip: DRM_BUS_FLAG_*, bits 0 to 8 */
	__u32 bits_per_color;	/* 16: 6 to 16, even; 0 for the EDID's, or else 8 */
	__u32 width_mm;		/* 20: up to 65535; 0 for the EDID's */
	__u32 height_mm;	/* 24: likewise */
	__u32 mode_count;	/* 28 */
	__u32 edid_bytes;	/* 32 */
	__u32 reserved;		/* 36 */
	struct fl_mode modes[FL_MAX_MODES];	/*   40 */
	__u8 edid[FL_MAX_EDID_BYTES];		/* 3112 */
};

/*
 * fl_event.hook
 *
 * After FL_START the hooks come in this order, round after round. FL_ENABLE and FL_DISABLE may be
 * missing together. A hook cannot fail, since the kernel has no way to hear of it: answer anyway.
 * Before the system sleeps the daemon gets the way down, and after it wakes, the way up.
 */
#define FL_PRE_ENABLE	1	/* video may or may not be running already */
#define FL_ENABLE	2
#define FL_DISABLE	3
#define FL_POST_DISABLE	4
/*
 * A hook was not answered in time, and the kernel has gone on. No event follows until FL_START, so
 * switch the chips off and call that; after a pause, if it keeps happening. It needs no FL_DONE.
 */
#define FL_LOST		5

/*
 * 64 bytes, from read(), which never blocks: it gives one event or EAGAIN, and EINVAL if the buffer
 * is too small. At most one event is pending. poll() gives POLLIN for it, and POLLHUP | POLLERR
 * once the link is unbound. With O_ASYNC and F_SETOWN, both also raise SIGIO.
 *
 * Check the modes: a client may set one that was never offered. They are those of the round's
 * FL_PRE_ENABLE in all its hooks. In FL_LOST every field but hook is 0.
 */
struct fl_event {
	__u32 serial;		/*  0: for FL_DONE; 1 to 0x7fffffff */
	__u32 hook;		/*  4 */
	__u32 timeout_ms;	/*  8: how long the kernel waits, from when it made the event */
	__u32 reserved;		/* 12 */
	struct fl_mode mode;	/* 16: what the client chose */
	struct fl_mode adjusted;/* 40: what the source makes of it, and sends */
};

/* fl_dsi_transfer.flags */
#define FL_TRANSFER_ACKNOWLEDGE	0x1	/* ask the peripheral for an acknowledgment */
#define FL_TRANSFER_LOW_POWER	0x2	/* implied if the node has "low-power-commands" */

#define FL_MAX_WRITE_BYTES	1008
#define FL_MAX_READ_BYTES	256

/*
 * 1024 bytes: one packet. The payload has no header, padding or checksum.
 *
 *   type                                write_bytes   read_bytes
 *   0x03, 0x13, 0x23  generic write     0, 1, 2       0
 *   0x04, 0x14, 0x24  generic read      0, 1, 2       1 or more
 *   0x05, 0x15        DCS write         1, 2          0
 *   0x06              DCS read          1             1 or more
 *   0x29, 0x39        long write        1 or more     0
 *   0x09, 0x0a        null, PPS         1 or more     0
 *   0x07, 0x37        compression mode,
 *                     return size       2             0
 *   0x02, 0x12        colour mode,
 *   0x22, 0x32        off and on        0 to 2        0
 *
 * Nothing is sent but this packet: before a read of more than one byte, send 0x37 yourself.
 */
struct fl_dsi_transfer {
	__u32 type;		/*  0 */
	__u32 flags;		/*  4: FL_TRANSFER_* */
	__u32 write_bytes;	/*  8 */
	__u32 read_bytes;	/* 12 */
	__u8 data[FL_MAX_WRITE_BYTES];	/* 16: the payload; a reply replaces its start */
};

#define FL_MAX_HPD_WAIT_US	2000000

#define FL_IOCTL_TYPE 0xf1

/* 0x8050f100. This call and its first field are the same in every protocol. */
#define FL_GET_INFO	_IOR(FL_IOCTL_TYPE, 0, struct fl_info)

/* 0x5428f101. Replaces the sink. If it differs from the last, a hot-plug uevent follows. */
#define FL_SET_SINK	_IOW(FL_IOCTL_TYPE, 1, struct fl_sink)

/*
 * 0xf102, with the argument 0. "My chips are off: send hooks, from the first." It drops a pending
 * event, ends a wait, and returns at once. If the output is running, the kernel then switches it
 * off and on, of which the daemon sees the way up. If it is not, or if the sink now refuses its
 * mode, no event comes until a client sets a mode. Call it whenever the chips need a new start.
 */
#define FL_START	_IO(FL_IOCTL_TYPE, 2)

/* 0xf103, with the serial itself as the argument. ETIME if the kernel is not waiting for it. */
#define FL_DONE		_IO(FL_IOCTL_TYPE, 3)

/*
 * 0xc400f104. Blocks while the host sends, and returns the number of bytes read. It works from the
 * start of FL_PRE_ENABLE to the end of FL_POST_DISABLE, also between hooks and before FL_START.
 * With "firstlight,before-host" it works only from the start of FL_ENABLE; with that or with
 * "firstlight,dsi-ends-at-disable", only to the end of FL_DISABLE.
 *
 *   ENOLINK     outside that window: the host is off
 *   EOPNOTSUPP  there is no DSI host, or it cannot send such a packet
 *   others      the host's own, such as ETIMEDOUT, EIO, or EINVAL for a length
 */
#define FL_DSI_TRANSFER	_IOWR(FL_IOCTL_TYPE, 4, struct fl_dsi_transfer)

/*
 * 0xf105, with a time itself as the argument: 1 to FL_MAX_HPD_WAIT_US microseconds. Blocks until
 * the eDP source sees its hot-plug pin high. ETIMEDOUT if it does not; EOPNOTSUPP without
 * FL_INFO_HPD_WAIT. For the AUX channel itself, use the kernel's /dev/drm_dp_auxN and I2C adapter.
 */
#define FL_WAIT_HPD	_IO(FL_IOCTL_TYPE, 5)

#endif
