//! Cutting one picture into the layers of an array or the faces of a cube.

use super::error::{Error, ErrorKind};
use super::pixels::{Pixels, Values};

/// The places of +X, -X, +Y, -Y, +Z and -Z among the twelve tiles of a horizontal cross.
const CROSS: [usize; 6] = [6, 4, 1, 9, 5, 7];

fn crop<T: Copy>(values: &[T], image_width: u32, corner: [u32; 2], extent: [u32; 2]) -> Vec<T> {
    let rows = values.chunks_exact(4 * image_width as usize).skip(corner[1] as usize).take(extent[1] as usize);
    rows.flat_map(|row| &row[4 * corner[0] as usize..][..4 * extent[0] as usize]).copied().collect()
}

impl Pixels {
    /// Cuts an atlas of `[columns, rows]` into its tiles, row by row.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::UnevenGrid`].
    pub fn tiles(&self, grid: [u32; 2]) -> Result<Vec<Self>, Error> {
        let ([width, height], [columns, rows]) = (self.extent(), grid);
        if !width.is_multiple_of(columns) || !height.is_multiple_of(rows) {
            return Err(Error::new(None, ErrorKind::UnevenGrid { extent: self.extent(), grid }));
        }
        let extent = [width / columns, height / rows];
        let corners = (0..rows).flat_map(|row| (0..columns).map(move |column| [column * extent[0], row * extent[1]]));
        let tile = |corner| match &self.values {
            Values::U8(values) => Values::U8(crop(values, width, corner, extent)),
            Values::U16(values) => Values::U16(crop(values, width, corner, extent)),
            Values::F32(values) => Values::F32(crop(values, width, corner, extent)),
        };
        corners.map(|corner| Self::new(extent, tile(corner)).map_err(|kind| Error::new(None, kind))).collect()
    }

    /// Cuts a horizontal cross of 4×3 tiles into the faces +X, -X, +Y, -Y, +Z and -Z.
    ///
    /// Its middle row is -X, +Z, +X, -Z, with +Y above +Z and -Y below it.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::UnevenGrid`].
    pub fn cube_faces(&self) -> Result<[Self; 6], Error> {
        let tiles = self.tiles([4, 3])?;
        Ok(CROSS.map(|place| tiles[place].clone()))
    }
}
