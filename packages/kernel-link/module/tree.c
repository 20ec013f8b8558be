// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Reads and checks the node's properties. */
#include <linux/of.h>

#include <drm/drm_modes.h>
#include <video/display_timing.h>
#include <video/of_display_timing.h>
#include <video/videomode.h>

#include "link.h"

#define DEFAULT_TIMEOUT_MS	2000
#define MIN_TIMEOUT_MS		10
/* A commit gives up on the one before it after 10 s. */
#define MAX_TOTAL_TIMEOUT_MS	9500
#define MAX_DSI_LANES		4

static int refuse(struct device *dev, const char *property)
{
	return dev_err_probe(dev, -EINVAL, "%s has a wrong value\n", property);
}

static bool has(struct device *dev, const char *property)
{
	return of_find_property(dev->of_node, property, NULL);
}

/* Like the next, it leaves @value alone if the property is absent. */
static int read_number(struct device *dev, const char *property, u32 min, u32 max, u32 *value)
{
	if (!has(dev, property))
		return 0;
	if (of_property_read_variable_u32_array(dev->of_node, property, value, 1, 1) < 0 ||
	    *value < min || *value > max)
		return refuse(dev, property);
	return 0;
}

static int read_name(struct device *dev, const char *property, int (*by_name)(const char *),
		     u32 *value)
{
	const char *name;
	int found;

	if (!has(dev, property))
		return 0;
	if (of_property_count_strings(dev->of_node, property) != 1 ||
	    of_property_read_string(dev->of_node, property, &name))
		return refuse(dev, property);
	found = by_name(name);
	if (found < 0)
		return refuse(dev, property);
	*value = found;
	return 0;
}

static int connector_type_by_name(const char *name)
{
	int type;

	for (type = DRM_MODE_CONNECTOR_VGA; type <= DRM_MODE_CONNECTOR_USB; type++) {
		if (type != DRM_MODE_CONNECTOR_VIRTUAL && type != DRM_MODE_CONNECTOR_WRITEBACK &&
		    !strcmp(name, drm_get_connector_type_name(type)))
			return type;
	}
	return -EINVAL;
}

static int read_timeouts(struct device *dev, u32 *timeouts_ms)
{
	static const char property[] = "firstlight,timeouts-ms";
	u64 total_ms = 0;
	int i;

	for (i = 0; i < FL_HOOK_COUNT; i++)
		timeouts_ms[i] = DEFAULT_TIMEOUT_MS;
	if (has(dev, property) &&
	    of_property_read_variable_u32_array(dev->of_node, property, timeouts_ms,
						FL_HOOK_COUNT, FL_HOOK_COUNT) < 0)
		return refuse(dev, property);
	for (i = 0; i < FL_HOOK_COUNT; i++) {
		total_ms += timeouts_ms[i];
		if (timeouts_ms[i] < MIN_TIMEOUT_MS || total_ms > MAX_TOTAL_TIMEOUT_MS)
			return refuse(dev, property);
	}
	return 0;
}

static int read_dsi_flags(struct device *dev, u32 *flags)
{
	static const char property[] = "firstlight,dsi-flags";
	const struct property *found = of_find_property(dev->of_node, property, NULL);
	const char *name;
	int count, flag, i;

	if (!found || !found->length)
		return 0;
	count = of_property_count_strings(dev->of_node, property);
	if (count < 0)
		return refuse(dev, property);
	for (i = 0; i < count; i++) {
		if (of_property_read_string_index(dev->of_node, property, i, &name))
			return refuse(dev, property);
		flag = fl_dsi_flag_by_name(name);
		if (flag < 0)
			return refuse(dev, property);
		*flags |= flag;
	}
	return 0;
}

static int read_dsi(struct device *dev, struct fl_settings *to)
{
	int err = read_number(dev, "firstlight,dsi-lanes", 1, MAX_DSI_LANES, &to->dsi_lanes);

	if (err || !to->dsi_lanes)
		return err;
	to->dsi_format = FL_DSI_RGB888;
	to->dsi_host_first = !has(dev, "firstlight,before-host");
	to->dsi_ends_at_disable = !to->dsi_host_first || has(dev, "firstlight,dsi-ends-at-disable");
	return read_name(dev, "firstlight,dsi-format", fl_dsi_format_by_name, &to->dsi_format) ?:
	       read_dsi_flags(dev, &to->dsi_flags) ?:
	       read_number(dev, "firstlight,dsi-hs-rate-hz", 1, U32_MAX, &to->dsi_hs_rate_hz) ?:
	       read_number(dev, "firstlight,dsi-lp-rate-hz", 1, U32_MAX, &to->dsi_lp_rate_hz);
}

static bool fits(u32 active, u32 front_porch, u32 sync, u32 back_porch)
{
	return (u64)active + front_porch + sync + back_porch <= FL_MAX_TOTAL;
}

static int read_timing(struct device *dev, struct fl_sink *sink)
{
	static const char name[] = "panel-timing";
	struct device_node *node = of_get_child_by_name(dev->of_node, name);
	struct drm_display_mode mode = { };
	struct display_timing timing;
	struct videomode video;

	if (!node)
		return 0;
	of_node_put(node);
	if (!IS_ENABLED(CONFIG_VIDEOMODE_HELPERS))
		return dev_err_probe(dev, -EOPNOTSUPP, "%s needs VIDEOMODE_HELPERS\n", name);
	if (of_get_display_timing(dev->of_node, name, &timing))
		return refuse(dev, name);
	videomode_from_timing(&timing, &video);
	if (!fits(video.hactive, video.hfront_porch, video.hsync_len, video.hback_porch) ||
	    !fits(video.vactive, video.vfront_porch, video.vsync_len, video.vback_porch))
		return refuse(dev, name);
	drm_display_mode_from_videomode(&video, &mode);
	drm_bus_flags_from_videomode(&video, &sink->bus_flags);
	sink->modes[0] = fl_mode_from_drm(&mode);
	sink->mode_count = 1;
	sink->flags = FL_SINK_CONNECTED;
	return fl_sink_is_valid(sink) ? 0 : refuse(dev, name);
}

static int read_sink(struct device *dev, struct fl_sink *sink)
{
	return read_number(dev, "width-mm", 0, U16_MAX, &sink->width_mm) ?:
	       read_number(dev, "height-mm", 0, U16_MAX, &sink->height_mm) ?:
	       read_number(dev, "firstlight,bus-format", FL_FIRST_BUS_FORMAT, FL_LAST_BUS_FORMAT,
			   &sink->bus_format) ?:
	       read_timing(dev, sink);
}

static int read_rotation(struct device *dev, enum drm_panel_orientation *orientation)
{
	static const enum drm_panel_orientation by_quarters[] = {
		DRM_MODE_PANEL_ORIENTATION_NORMAL, DRM_MODE_PANEL_ORIENTATION_RIGHT_UP,
		DRM_MODE_PANEL_ORIENTATION_BOTTOM_UP, DRM_MODE_PANEL_ORIENTATION_LEFT_UP,
	};
	u32 degrees = 0;
	int err;

	*orientation = DRM_MODE_PANEL_ORIENTATION_UNKNOWN;
	if (!has(dev, "rotation"))
		return 0;
	err = read_number(dev, "rotation", 0, 270, &degrees);
	if (err)
		return err;
	if (degrees % 90)
		return refuse(dev, "rotation");
	*orientation = by_quarters[degrees / 90];
	return 0;
}

/* Both structures come zeroed. @sink is what DRM is told until a daemon has spoken. */
int fl_tree_read(struct device *dev, struct fl_settings *settings, struct fl_sink *sink)
{
	settings->is_panel = has(dev, "firstlight,panel");
	settings->connector_type = DRM_MODE_CONNECTOR_DPI;
	return read_name(dev, "firstlight,connector-type", connector_type_by_name,
			 &settings->connector_type) ?:
	       read_rotation(dev, &settings->orientation) ?:
	       read_timeouts(dev, settings->timeouts_ms) ?:
	       read_dsi(dev, settings) ?:
	       read_sink(dev, sink);
}
