// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* The daemon's table, from which DRM's questions are answered without waiting. */
#include <linux/slab.h>
#include <linux/string.h>

#include <drm/drm_modes.h>

#include "link.h"

#define HSYNC_FLAGS	(FL_MODE_HSYNC_HIGH | FL_MODE_HSYNC_LOW)
#define VSYNC_FLAGS	(FL_MODE_VSYNC_HIGH | FL_MODE_VSYNC_LOW)
#define SCAN_FLAGS	(FL_MODE_INTERLACED | FL_MODE_DOUBLE_SCAN | FL_MODE_DOUBLE_CLOCK)
#define MODE_FLAGS	(HSYNC_FLAGS | VSYNC_FLAGS | SCAN_FLAGS)
#define SINK_FLAGS	(FL_SINK_CONNECTED | FL_SINK_LISTED_ONLY)
#define BUS_FLAGS	GENMASK(8, 0)
#define EDID_EXTENSIONS	126
#define DEFAULT_BPC	8

static_assert(FL_MODE_HSYNC_HIGH == DRM_MODE_FLAG_PHSYNC);
static_assert(FL_MODE_HSYNC_LOW == DRM_MODE_FLAG_NHSYNC);
static_assert(FL_MODE_VSYNC_HIGH == DRM_MODE_FLAG_PVSYNC);
static_assert(FL_MODE_VSYNC_LOW == DRM_MODE_FLAG_NVSYNC);
static_assert(FL_MODE_INTERLACED == DRM_MODE_FLAG_INTERLACE);
static_assert(FL_MODE_DOUBLE_SCAN == DRM_MODE_FLAG_DBLSCAN);
static_assert(FL_MODE_DOUBLE_CLOCK == DRM_MODE_FLAG_DBLCLK);

struct fl_mode fl_mode_from_drm(const struct drm_display_mode *mode)
{
	return (struct fl_mode){
		.clock_khz = mode->clock,
		.h = { mode->hdisplay, mode->hsync_start, mode->hsync_end, mode->htotal },
		.v = { mode->vdisplay, mode->vsync_start, mode->vsync_end, mode->vtotal },
		.flags = mode->flags & MODE_FLAGS,
	};
}

static bool axis_is_valid(const struct fl_axis *axis)
{
	return axis->active && axis->active <= axis->sync_start &&
	       axis->sync_start <= axis->sync_end && axis->sync_end <= axis->total &&
	       axis->total <= FL_MAX_TOTAL;
}

static bool mode_is_valid(const struct fl_mode *mode)
{
	return mode->clock_khz && mode->clock_khz <= FL_MAX_CLOCK_KHZ &&
	       axis_is_valid(&mode->h) && axis_is_valid(&mode->v) && !(mode->flags & ~MODE_FLAGS) &&
	       (mode->flags & HSYNC_FLAGS) != HSYNC_FLAGS &&
	       (mode->flags & VSYNC_FLAGS) != VSYNC_FLAGS;
}

/* DRM's own check would repair the header, and fill the log with what it refuses. */
static bool edid_is_valid(const u8 *edid, u32 bytes)
{
	static const u8 header[] = { 0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00 };
	u8 sum = 0;
	int i;

	if (bytes > FL_MAX_EDID_BYTES || bytes % EDID_LENGTH ||
	    bytes / EDID_LENGTH <= edid[EDID_EXTENSIONS] || memcmp(edid, header, sizeof(header)))
		return false;
	for (i = 0; i < EDID_LENGTH; i++)
		sum += edid[i];
	return !sum;
}

bool fl_sink_is_valid(const struct fl_sink *sink)
{
	u32 bpc = sink->bits_per_color;
	u32 i;

	if (sink->flags & ~SINK_FLAGS || sink->bus_flags & ~BUS_FLAGS || sink->reserved ||
	    sink->width_mm > U16_MAX || sink->height_mm > U16_MAX ||
	    sink->mode_count > FL_MAX_MODES)
		return false;
	if (sink->bus_format &&
	    (sink->bus_format < FL_FIRST_BUS_FORMAT || sink->bus_format > FL_LAST_BUS_FORMAT))
		return false;
	if (bpc && (bpc < 6 || bpc > 16 || bpc % 2))
		return false;
	for (i = 0; i < sink->mode_count; i++) {
		if (!mode_is_valid(&sink->modes[i]))
			return false;
	}
	return !sink->edid_bytes || edid_is_valid(sink->edid, sink->edid_bytes);
}

int fl_sink_set(struct fl_link *link, const void __user *from)
{
	struct fl_sink *sink = memdup_user(from, sizeof(*sink));

	if (IS_ERR(sink))
		return PTR_ERR(sink);
	if (!fl_sink_is_valid(sink)) {
		kfree(sink);
		return -EINVAL;
	}
	/* What is unused must not count as a change. */
	memset(sink->modes + sink->mode_count, 0,
	       (FL_MAX_MODES - sink->mode_count) * sizeof(*sink->modes));
	memset(sink->edid + sink->edid_bytes, 0, FL_MAX_EDID_BYTES - sink->edid_bytes);

	mutex_lock(&link->lock);
	if (memcmp(link->sink, sink, sizeof(*sink))) {
		swap(link->sink, sink);
		fl_connector_queue(link, FL_JOB_HOTPLUG);
	}
	mutex_unlock(&link->lock);
	kfree(sink);
	return 0;
}

bool fl_sink_is_connected(struct fl_link *link)
{
	bool connected;

	mutex_lock(&link->lock);
	connected = link->sink->flags & FL_SINK_CONNECTED;
	mutex_unlock(&link->lock);
	return connected;
}

static bool is_listed(const struct fl_sink *sink, const struct fl_mode *mode)
{
	u32 i;

	for (i = 0; i < sink->mode_count; i++) {
		const struct fl_mode *listed = &sink->modes[i];

		if (!memcmp(listed, mode, offsetof(struct fl_mode, flags)) &&
		    !((listed->flags ^ mode->flags) & SCAN_FLAGS))
			return true;
	}
	return false;
}

enum drm_mode_status fl_sink_check_mode(struct fl_link *link, const struct drm_display_mode *mode)
{
	struct fl_mode wanted = fl_mode_from_drm(mode);
	enum drm_mode_status status = MODE_OK;
	const struct fl_sink *sink;

	mutex_lock(&link->lock);
	sink = link->sink;
	if (sink->max_clock_khz && wanted.clock_khz > sink->max_clock_khz)
		status = MODE_CLOCK_HIGH;
	else if (sink->flags & FL_SINK_LISTED_ONLY && !is_listed(sink, &wanted))
		status = MODE_BAD;
	mutex_unlock(&link->lock);
	return status;
}

static bool add_mode(struct drm_connector *connector, const struct fl_mode *from, bool preferred)
{
	struct drm_display_mode *mode = drm_mode_create(connector->dev);

	if (!mode)
		return false;
	mode->type = DRM_MODE_TYPE_DRIVER | (preferred ? DRM_MODE_TYPE_PREFERRED : 0);
	mode->clock = from->clock_khz;
	mode->hdisplay = from->h.active;
	mode->hsync_start = from->h.sync_start;
	mode->hsync_end = from->h.sync_end;
	mode->htotal = from->h.total;
	mode->vdisplay = from->v.active;
	mode->vsync_start = from->v.sync_start;
	mode->vsync_end = from->v.sync_end;
	mode->vtotal = from->v.total;
	mode->flags = from->flags;
	drm_mode_set_name(mode);
	drm_mode_probed_add(connector, mode);
	return true;
}

static void describe_display(const struct fl_sink *sink, struct drm_display_info *info)
{
	u32 format = info->num_bus_formats ? info->bus_formats[0] : 0;

	/* Only on a change, since it frees the list that a commit may be reading. */
	if (format != sink->bus_format)
		drm_display_info_set_bus_formats(info, &sink->bus_format, sink->bus_format ? 1 : 0);
	info->bus_flags = sink->bus_flags;
	info->bpc = sink->bits_per_color ?: info->bpc ?: DEFAULT_BPC;
	info->width_mm = sink->width_mm ?: info->width_mm;
	info->height_mm = sink->height_mm ?: info->height_mm;
}

/* Returns the number of modes added. */
int fl_sink_describe(struct fl_link *link, struct drm_connector *connector)
{
	const struct fl_sink *sink;
	u32 count = 0;

	mutex_lock(&link->lock);
	sink = link->sink;
	/* First, because it resets what the connector knows of the display. */
	fl_connector_set_edid(connector, sink->edid, sink->edid_bytes);
	describe_display(sink, &connector->display_info);
	while (count < sink->mode_count && add_mode(connector, &sink->modes[count], count == 0))
		count++;
	mutex_unlock(&link->lock);
	return count;
}
