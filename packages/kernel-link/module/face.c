// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* What a bridge and a panel share: their memory, and the way from DRM's calls to the link. */
#include <linux/list.h>
#include <linux/slab.h>

#include "link.h"

struct kept_face {
	struct fl_face face;
	struct list_head entry;
	const struct device_node *node;
};

static LIST_HEAD(kept_faces);
/* For that list, and the link of every face. */
static DEFINE_MUTEX(faces_lock);

/*
 * For kernels that do not count the users of a bridge or panel. There, nothing tells when the last
 * pointer to one has gone, so a face outlives its link and serves the node's next one.
 */
struct fl_face *fl_face_find_or_make(struct device *dev, bool is_panel)
{
	struct kept_face *kept;

	mutex_lock(&faces_lock);
	list_for_each_entry(kept, &kept_faces, entry) {
		if (kept->node == dev->of_node && !kept->face.link &&
		    (is_panel || !READ_ONCE(kept->face.bridge.dev))) {
			memset(&kept->face, 0, sizeof(kept->face));
			goto unlock;
		}
	}
	kept = kzalloc(sizeof(*kept), GFP_KERNEL);
	if (kept) {
		kept->node = dev->of_node;
		list_add(&kept->entry, &kept_faces);
	}
unlock:
	mutex_unlock(&faces_lock);
	return kept ? &kept->face : ERR_PTR(-ENOMEM);
}

static void set_link(struct fl_face *face, struct fl_link *link)
{
	mutex_lock(&faces_lock);
	face->link = link;
	mutex_unlock(&faces_lock);
}

static void unbind_face(void *face)
{
	set_link(face, NULL);
}

int fl_face_bind(struct fl_face *face, struct fl_link *link)
{
	set_link(face, link);
	return devm_add_action_or_reset(link->dev, unbind_face, face);
}

/* Returns a reference, or NULL once the link is unbound. */
struct fl_link *fl_face_get_link(struct fl_face *face)
{
	struct fl_link *link;

	mutex_lock(&faces_lock);
	link = face->link;
	if (link)
		kref_get(&link->refs);
	mutex_unlock(&faces_lock);
	return link;
}

void fl_face_run_hook(struct fl_face *face, u32 hook)
{
	struct fl_link *link = fl_face_get_link(face);

	if (!link)
		return;
	fl_hooks_run(link, hook);
	fl_link_put(link);
}

int fl_face_get_modes(struct fl_face *face, struct drm_connector *connector)
{
	struct fl_link *link = fl_face_get_link(face);
	int count;

	if (!link)
		return 0;
	fl_connector_note(link, connector);
	count = fl_sink_describe(link, connector);
	fl_link_put(link);
	return count;
}
