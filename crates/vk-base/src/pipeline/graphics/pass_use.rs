//! What a pipeline may do in a pass with several views or with local reads, and what its draws do to the attachments.

use ash::vk::{self, DescriptorType, ShaderStageFlags as Stage};
use spirv::BuiltIn;

use crate::device::arguments::within_limit;
use crate::device::{Device, Feature};
use crate::error::{Result, bail, ensure};
use crate::pipeline::Formats;
use crate::pipeline::interface::Needs;
use crate::pipeline::mapping::NO_INPUT_INDEX;
use crate::pipeline::multiview::view_count;
use crate::pipeline::shader::Prepared;
use crate::tracking::SlotUse;

#[derive(Default)]
pub(crate) struct PassUse {
    pub view_mask: u32,
    /// With a view mask, the reads of input attachments, each with its set. They reach only the layers of the views.
    pub view_inputs: Vec<(usize, SlotUse)>,
    /// A bit for each attachment of dynamic rendering that is read as an input, and for each colour one that is written.
    pub reads: u64,
    pub color_writes: u64,
}

fn check_multiview(device: &Device, shader: &Prepared<'_>, view_mask: u32) -> Result<()> {
    let reflection = &shader.reflection;
    for (stage, feature) in [
        (Stage::TESSELLATION_CONTROL, Feature::MultiviewTessellationShader),
        (Stage::GEOMETRY, Feature::MultiviewGeometryShader),
        (Stage::MESH_EXT, Feature::MultiviewMeshShader),
    ] {
        device.need(reflection.stage == stage, feature, format_args!("{shader} in a pass with a view mask"))?;
    }
    if reflection.stage == Stage::MESH_EXT {
        let most = device.profile.info.mesh_shader.max_mesh_multiview_view_count;
        within_limit(
            "the number of views up to the mask's highest",
            view_count(view_mask),
            most,
            "maxMeshMultiviewViewCount",
        )?;
    }
    let remedy = match reflection.stage {
        Stage::MESH_EXT => {
            "use `gl_ViewIndex` instead, and redeclare `gl_MeshPerPrimitiveEXT` with only the members that you write"
        }
        _ => "use `gl_ViewIndex` instead",
    };
    for built_ins in [&reflection.built_in_inputs, &reflection.built_in_outputs] {
        for built_in in built_ins {
            ensure!(built_in.which != BuiltIn::Layer, Shader,
                "{shader} declares `gl_Layer`, but the view mask picks the layers"; "{remedy}");
        }
    }
    Ok(())
}

impl PassUse {
    /// `None` if the draws need nothing of the kind. It takes the reads for `view_inputs` out of `needs`.
    pub(super) fn new(
        device: &Device,
        formats: &Formats,
        (stages, blends): (&[Prepared<'_>], &[vk::PipelineColorBlendAttachmentState]),
        needs: &mut Needs,
    ) -> Result<Option<Box<Self>>> {
        let (mut own, is_dynamic) =
            (Self { view_mask: formats.view_mask, ..Self::default() }, formats.inputs.is_none());
        let reads_locally = is_dynamic && (device.has(Feature::DynamicRenderingLocalRead) || !needs.inputs.is_empty());
        if reads_locally {
            own.find_local_uses(device, formats, blends, needs)?;
        }
        if own.view_mask != 0 {
            for shader in stages {
                check_multiview(device, shader, own.view_mask)?;
            }
            for set in &mut needs.sets {
                for slot_use in std::mem::take(&mut set.uses) {
                    match slot_use.kind {
                        DescriptorType::INPUT_ATTACHMENT => own.view_inputs.push((set.index, slot_use)),
                        _ => set.uses.push(slot_use),
                    }
                }
            }
        }
        Ok((reads_locally || own.view_mask != 0).then(|| Box::new(own)))
    }

    fn find_local_uses(
        &mut self,
        device: &Device,
        formats: &Formats,
        blends: &[vk::PipelineColorBlendAttachmentState],
        needs: &Needs,
    ) -> Result<()> {
        device.need(true, Feature::DynamicRenderingLocalRead, "an input attachment in dynamic rendering")?;
        for &(index, ..) in &needs.inputs {
            match formats.input_attachment(index as u32) {
                Some((attachment, _)) => self.reads |= 1 << attachment,
                None if index as u32 == NO_INPUT_INDEX => bail!(Shader,
                    "the fragment shader reads an input attachment with no index, which no depth or stencil serves";
                    "give it an `input_attachment_index`, or the target a depth attachment with no index"),
                None => bail!(Shader,
                    "the fragment shader reads input attachment {index}, but no attachment of the target has that index";
                    "use a colour attachment's own index, or map it with `PassTarget::input_attachment_indices`"),
            }
        }
        // Where the shader has no output for a location, what is written there is undefined.
        for (attachment, blend) in blends.iter().enumerate() {
            if formats.has_location(attachment) && !blend.color_write_mask.is_empty() {
                self.color_writes |= 1 << attachment;
            }
        }
        Ok(())
    }
}
