//! The glTF 2.0 models of Debian's `assimp-testmodels`.

use std::path::{Path, PathBuf};

use lab::{Driver, Lab, Picture};
use viewer::pose::{Pose, Selection};

use crate::file::{assert_refused, open};

/// Those that are broken on purpose, or need an extension. All others must load.
const REFUSED: [(&str, &str); 15] = [
    ("BoxTextured-glTF-techniqueWebGL/BoxTextured.gltf", "requires KHR_technique_webgl"),
    ("BoxWithInfinites.glb", "-inf"),
    ("AllIndicesOutOfRange.gltf", "index 65535 is out of range"),
    ("IndexOutOfRange.gltf", "index 255 is out of range, since there are 24 vertices"),
    ("MissingBin/BoxTextured.gltf", "BoxTextured0.bin"),
    ("RecursiveNodes.gltf", "cycle of nodes"),
    ("sceneWrongType.gltf", "scene: invalid type"),
    ("NoScene.gltf", "scene 0 is out of range"),
    ("draco/2CylinderEngine.gltf", "requires KHR_draco_mesh_compression"),
    ("badArray.gltf", "meshes[0].primitives"),
    ("badExtension.gltf", "KHR_texture_transform"),
    ("badNumber.gltf", "normalTexture.scale"),
    ("badObject.gltf", "pbrMetallicRoughness"),
    ("badString.gltf", "scenes[0].name"),
    ("badUint.gltf", "baseColorTexture.index"),
];

fn folder() -> &'static Path {
    let folder = Path::new("/usr/share/assimp/models/glTF2");
    assert!(folder.is_dir(), "assimp-testmodels is missing; `./dev setup` installs it");
    folder
}

fn models() -> Vec<PathBuf> {
    let (mut pending, mut models) = (vec![folder().to_owned()], Vec::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "gltf" || extension == "glb") {
            models.push(path);
        }
    }
    models
}

#[test]
fn each_loads_or_is_refused_for_its_own_fault() {
    let models = models();
    assert!(models.len() >= 45 && REFUSED.iter().all(|(name, _)| models.iter().any(|path| path.ends_with(name))));
    for path in models {
        if let Some((_, cause)) = REFUSED.iter().find(|(name, _)| path.ends_with(name)) {
            assert_refused(path, &[cause]);
            continue;
        }
        let model = open(path).unwrap();
        let pose = Pose::new(&model, &Selection::new(&model));
        assert_eq!(pose.bounds().is_finite(), model.name != "SceneWithoutNodes.gltf", "{}", model.name);
    }
}

fn count(picture: &Picture, is_counted: impl Fn([u8; 4]) -> bool) -> usize {
    picture.0.pixels().filter(|pixel| is_counted(pixel.0)).count()
}

#[test]
fn they_are_drawn() {
    Lab::new().only(Driver::Lavapipe25).each(|bench| {
        let shoot = |name: &str, size: &str| {
            let flags = "--headless --no-ui --show base-color";
            bench.shoot("viewer", &format!("{} {flags} --size {size}", folder().join(name).display())).0
        };
        // Three panels are green, blue and cyan only if their textures are moved as the file says.
        let picture = shoot("textureTransform/TextureTransformTest.gltf", "120x90");
        for color in [[0, 192, 0, 255], [0, 0, 192, 255], [0, 192, 192, 255]] {
            assert!(count(&picture, |pixel| (0..3).all(|c| pixel[c].abs_diff(color[c]) < 4)) > 300, "{color:?}");
        }

        // Many nodes that share meshes. None touches the edge of the picture.
        let picture = shoot("2CylinderEngine-glTF-Binary/2CylinderEngine.glb", "96x64");
        let backdrop = picture.0[(0, 0)].0;
        assert!(count(&picture, |pixel| pixel != backdrop) > 96 * 64 / 8);
        let mut edge = picture.0.enumerate_pixels().filter(|(x, y, _)| x % 95 == 0 || y % 63 == 0);
        assert!(edge.all(|(_, _, pixel)| pixel.0 == backdrop));

        let picture = shoot("TestNoRootNode/SceneWithoutNodes.gltf", "16x16");
        assert_eq!(count(&picture, |pixel| pixel != backdrop), 0);
    });
}
