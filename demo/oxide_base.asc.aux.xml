<PAMDataset>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">303.1</MDI>
      <MDI key="STATISTICS_MEAN">287</MDI>
      <MDI key="STATISTICS_MINIMUM">270.9</MDI>
      <MDI key="STATISTICS_STDDEV">9.5228672152877</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
