<?xml version="1.0" encoding="UTF-8"?>
<!-- Sel'kov's glycolytic oscillator, with a cofactor that is bound and released. -->
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="glycolysis">
    <listOfCompartments>
      <compartment id="cell" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="F6P" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="ADP" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="free" compartment="cell" initialConcentration="1" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="bound" compartment="cell" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfReactions>
      <reaction id="supply" reversible="false">
        <listOfProducts><speciesReference species="F6P" stoichiometry="1" constant="true"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <ci>v</ci>
          </math>
          <listOfLocalParameters><localParameter id="v" value="0.6"/></listOfLocalParameters>
        </kineticLaw>
      </reaction>
      <reaction id="kinase" reversible="false">
        <listOfReactants><speciesReference species="F6P" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="ADP" stoichiometry="1" constant="true"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>F6P</ci><apply><plus/><ci>leak</ci><apply><times/><ci>ADP</ci><ci>ADP</ci></apply></apply></apply>
          </math>
          <listOfLocalParameters><localParameter id="leak" value="0.08"/></listOfLocalParameters>
        </kineticLaw>
      </reaction>
      <reaction id="removal" reversible="false">
        <listOfReactants><speciesReference species="ADP" stoichiometry="1" constant="true"/></listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k</ci><ci>ADP</ci></apply>
          </math>
          <listOfLocalParameters><localParameter id="k" value="1"/></listOfLocalParameters>
        </kineticLaw>
      </reaction>
      <reaction id="binding" reversible="false">
        <listOfReactants><speciesReference species="free" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="bound" stoichiometry="1" constant="true"/></listOfProducts>
        <listOfModifiers><modifierSpeciesReference species="ADP"/></listOfModifiers>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k</ci><ci>free</ci><ci>ADP</ci></apply>
          </math>
          <listOfLocalParameters><localParameter id="k" value="2"/></listOfLocalParameters>
        </kineticLaw>
      </reaction>
      <reaction id="release" reversible="false">
        <listOfReactants><speciesReference species="bound" stoichiometry="1" constant="true"/></listOfReactants>
        <listOfProducts><speciesReference species="free" stoichiometry="1" constant="true"/></listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><times/><ci>k</ci><ci>bound</ci></apply>
          </math>
          <listOfLocalParameters><localParameter id="k" value="1"/></listOfLocalParameters>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
