//! Pipeline layouts that come from their shaders.

use vk::BufferUsageFlags as Usage;

use crate::support::*;

const SCALE: &str = "layout(set = 0, binding = 3) uniform Factor { uint factor; };
    layout(set = 2, binding = 1) buffer Results { uint value; } results[2];
    layout(set = 3, binding = 0) uniform sampler2D unused;
    layout(push_constant) uniform Push { uvec4 a; uint term; };
    void main() { results[1].value = 10 * factor + term; }";

#[test]
fn sets_can_be_allocated_bound_and_read() {
    Lab::new().run(|| {
        let (_guard, shader) = (headless(), module(Stage::Compute, SCALE)?);
        let layout = PipelineLayout::from_shaders([&shader]).dynamic(0, 3).build()?;
        assert_eq!(layout.push_constant_ranges(), [(Shaders::COMPUTE, 0..32)]);
        layout.set_layout(1)?;
        invalid(layout.set_layout(3), "no set 3");

        let (factors, result) = (buffer(65, Usage::UNIFORM_BUFFER)?, buffer(1, Usage::STORAGE_BUFFER)?);
        factors.write(256, &[4_u32])?;
        let sets = [allocate(&layout, 0)?, allocate(&layout, 2)?];
        sets[0].write(3, Descriptor::buffer(factors.slice(..4)))?;
        sets[1].write_array(1, 0, &[Descriptor::buffer(&result), Descriptor::buffer(&result)])?;
        let pipeline = Pipeline::compute(&layout, &shader).build()?;
        run(|recording| {
            recording.bind_pipeline(&pipeline);
            recording.bind_descriptor_sets(vk::PipelineBindPoint::COMPUTE, &layout, 0, &[&sets[0]], &[256]);
            recording.bind_descriptor_set(&pipeline, 2, &sets[1]);
            recording.push_constants(&layout, layout.push_constant_stages(), 0, &[2_u32; 5]);
            recording.dispatch(1, 1, 1);
        })?;
        assert_eq!(result.read::<u32>(..)?, [42]);
        Ok(())
    });
}

#[test]
fn the_stages_are_merged_as_by_hand() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let _guard = headless();
        let vertex = "layout(binding = 0) uniform U { vec4 v; } u[2]; layout(binding = 1) uniform texture2D t;
            layout(binding = 1) uniform sampler s; layout(push_constant) uniform P { vec4 p; };
            void main() { gl_Position = u[0].v + p + texture(sampler2D(t, s), vec2(0)); }";
        let fragment = "layout(binding = 0) uniform U { vec4 v; } u[3]; layout(location = 0) out vec4 color;
            layout(push_constant) uniform P { layout(offset = 48) vec4 p; }; void main() { color = u[2].v + p; }";
        let shaders = [module(Stage::Vertex, vertex)?, module(Stage::Fragment, fragment)?];
        let (derived, both) = (PipelineLayout::from_shaders(&shaders).build()?, Shaders::VERTEX | Shaders::FRAGMENT);
        assert_eq!(derived.push_constant_ranges(), [(both, 0..64)]);
        // Only a set of an identically defined layout can be bound.
        let bind = |count| {
            let by_hand = DescriptorSetLayout::new(&[
                Binding::new(0, Kind::UNIFORM_BUFFER, both).count(count),
                Binding::new(1, Kind::COMBINED_IMAGE_SAMPLER, Shaders::VERTEX),
            ])?;
            let set = DescriptorPool::for_layout(&by_hand, 1)?.allocate(&by_hand)?;
            run(|recording| recording.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &derived, 0, &[&set], &[]))
        };
        bind(3)?;
        invalid(bind(4), "layout");

        let other = module(Stage::Compute, "layout(binding = 0) buffer B { int i; }; void main() { i = 1; }")?;
        let clash = PipelineLayout::from_shaders([&shaders[0], &other]).build();
        mismatched(clash, "as a STORAGE_BUFFER, where VERTEX has a UNIFORM_BUFFER");
        assert!(PipelineLayout::from_shaders([&other]).build()?.push_constant_ranges().is_empty());
        Ok(())
    });
}

#[test]
fn what_shaders_cannot_say_is_given_and_checked() {
    Lab::new().only(Driver::Lavapipe25).run(|| {
        let features = [Feature::RuntimeDescriptorArray, Feature::DescriptorBindingPartiallyBound];
        let _guard =
            features.into_iter().fold(builder(), |all, each| all.require_feature(each)).start_headless([4, 4])?;
        let open = "GL_EXT_nonuniform_qualifier layout(set = 1, binding = 2) uniform sampler2D textures[];
            layout(binding = 0) buffer B { int i; }; void main() { i = textureSize(textures[i], 0).x; }";
        let open = PipelineLayout::from_shaders([module(Stage::Compute, open)?]);
        invalid(open.clone().build(), "`.count(1, 2, length)`");
        open.clone().count(1, 2, 8).build()?;
        let textures = Binding::new(2, Kind::COMBINED_IMAGE_SAMPLER, Shaders::ALL).count(8).partially_bound();
        open.clone().binding(1, textures).binding(4, textures).build()?.set_layout(4)?;
        let shared = DescriptorSetLayout::new(&[textures])?;
        assert_eq!(open.clone().set(1, &shared).build()?.set_layout(1)?.raw(), shared.raw());
        invalid(open.clone().set(1, &shared).count(1, 2, 8).build(), "given as a whole");
        invalid(open.count(1, 2, 8).dynamic(1, 2).build(), "is a COMBINED_IMAGE_SAMPLER");

        let scale = PipelineLayout::from_shaders([module(Stage::Compute, SCALE)?]);
        invalid(scale.clone().dynamic(0, 4).build(), "no shader uses set 0, binding 4");
        invalid(scale.clone().set(u32::MAX, &shared).build(), "maxBoundDescriptorSets");
        mismatched(scale.clone().count(2, 1, 1).build(), "an array of 2");
        mismatched(scale.clone().set(0, &shared).build(), "set 0, binding 3");
        mismatched(scale.clone().push_constants(&[(Shaders::ALL, 0..16)]).build(), "bytes 16..20");
        assert_eq!(scale.push_constants(&[(Shaders::ALL, 0..20)]).build()?.push_constant_stages(), Shaders::ALL);
        Ok(())
    });
}
